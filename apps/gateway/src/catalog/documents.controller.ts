import { Controller, Get, HttpCode, Post, Req } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { Services, type By, type CatalogImport } from '#contracts';
import { Directory } from '#directory';
import { asyncApiOf, type Catalog } from '#events';
import { truth, type JsonObject } from '#values';
import { Authenticator } from '../access/authenticator.js';
import { catalogFor, type Caller } from '../access/caller.js';
import { Target, Who } from '../access/guard.js';
import { Needs, OperatorNeeds } from '../access/needs.js';
import { bodyOf } from '../input/body.js';
import { Field } from '../input/fields.js';
import { readFile } from '../input/files.js';
import { CheckedQuery } from '../input/reading.js';

class ImportQuery {
  @Field(truth) dryRun?: boolean;
}

export interface ImportedCatalog extends CatalogImport {
  /** What the document holds that was left out. */
  notes: string[];
}

/** The catalog as one document. */
@Controller('v1/catalog')
export class CatalogDocumentsController {
  constructor(
    private readonly services: Services,
    private readonly authenticator: Authenticator,
    private readonly directory: Directory,
  ) {}

  @Post('import')
  @HttpCode(200)
  @OperatorNeeds('configure')
  async import(
    @Target() by: By,
    @CheckedQuery() { dryRun }: ImportQuery,
    @Req() request: FastifyRequest,
  ): Promise<ImportedCatalog> {
    const bytes = bodyOf(request) ?? Buffer.alloc(0);
    const { notes, ...catalog } = await readFile<Catalog>({ kind: 'catalog', bytes });
    const counts = await this.authenticator.inForce(
      this.services.subscriptions('catalog').putAll({ ...by, ...catalog, dryRun }),
    );
    return { ...counts, notes };
  }

  @Get('asyncapi')
  @Needs('any key')
  async asyncApi(@Who() caller: Caller): Promise<JsonObject> {
    const directory = await this.directory.catchUp();
    return asyncApiOf(catalogFor(caller, directory.eventTypes(), directory));
  }
}
