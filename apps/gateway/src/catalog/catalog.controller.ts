import { Controller, Delete, Get, HttpCode, Put, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Services, type By, type Changes, type EventTypeFields, type Named, type Page } from '#contracts';
import { Directory, EVENT_TYPE_STATUSES, type DataVersion, type EventType } from '#directory';
import { LARGEST_DOCUMENT } from '#events';
import { json, notFound, object, oneOf, text, type Json, type JsonObject } from '#values';
import { Authenticator } from '../access/authenticator.js';
import { catalogFor, type Caller } from '../access/caller.js';
import { Target, Who } from '../access/guard.js';
import { Needs, OperatorNeeds } from '../access/needs.js';
import { Versioned } from '../access/terms.js';
import { Field } from '../input/fields.js';
import { PageQuery } from '../input/paging.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';
import { VERSIONS } from './versions.js';

export class EventTypeBody implements Changes<EventTypeFields> {
  static readonly readOnly = ['name', 'svix', 'createdAt', 'updatedAt'];
  @Field(text(2000, { lines: true })) description?: string | null;
  @Field(text(255)) category?: string | null;
  @Field(oneOf(EVENT_TYPE_STATUSES)) status?: EventType['status'] | null;
  @Field(object(json(LARGEST_DOCUMENT))) schema?: JsonObject | null;
  @Field(json(LARGEST_DOCUMENT)) example?: Json;
  @Field(VERSIONS, { about: 'Oldest first. `schema` and `example` are of the newest.' }) versions?:
    DataVersion[] | null;
}

@Controller('v1/event-types')
export class CatalogController {
  constructor(
    private readonly services: Services,
    private readonly authenticator: Authenticator,
    private readonly directory: Directory,
  ) {}

  @Get()
  @Needs('any key')
  async list(@Who() caller: Caller, @CheckedQuery() query: PageQuery): Promise<Page<EventType>> {
    const page = await this.services.subscriptions('catalog').list(query);
    return { ...page, data: catalogFor(caller, page.data, this.directory.snapshot) };
  }

  @Get(':name')
  @Versioned
  @Needs('any key')
  async get(@Who() caller: Caller, @Target() target: Named): Promise<EventType> {
    const [type] = catalogFor(
      caller,
      [await this.services.subscriptions('catalog').get(target)],
      this.directory.snapshot,
    );
    if (!type) throw notFound('event type', target.name);
    return type;
  }

  @Put(':name')
  @Versioned
  @OperatorNeeds('configure')
  async put(
    @Target() target: Named & By,
    @CheckedBody() fields: EventTypeBody,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<EventType> {
    const { created, view } = await this.authenticator.inForce(
      this.services.subscriptions('catalog').put({ ...target, fields }),
    );
    void reply.code(created ? 201 : 200);
    return view;
  }

  @Delete(':name')
  @Versioned
  @HttpCode(204)
  @OperatorNeeds('configure')
  delete(@Target() target: Named & By): Promise<void> {
    return this.authenticator.inForce(this.services.subscriptions('catalog').delete(target));
  }
}
