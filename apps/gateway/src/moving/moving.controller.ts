import { setImmediate as nextTurn } from 'node:timers/promises';
import { Controller, Get, Header, HttpCode, Post, Req } from '@nestjs/common';
import type { FastifyRequest } from 'fastify';
import { Services, type By, type ImportLine, type LineOutcome, type Page } from '#contracts';
import {
  countsOf,
  Importing,
  LINE_KINDS,
  type Counts,
  type LineKind,
  type LineReport,
  type LinesRead,
} from '#importing';
import { oneOf, Refusal, truth, type JsonObject } from '#values';
import { Authenticator } from '../access/authenticator.js';
import { Target } from '../access/guard.js';
import { OperatorNeeds } from '../access/needs.js';
import { Field } from '../input/fields.js';
import { readFile } from '../input/files.js';
import { PageQuery } from '../input/paging.js';
import { CheckedQuery } from '../input/reading.js';
import { checkedLine } from './line-bodies.js';

/** A file is read in one go. The command line reads one of any size itself, and sends it in parts. */
const [LARGEST_FILE, MOST_LINES] = [4 * 1024 * 1024, 5000];
const LINES_A_TURN = 25;

class ImportFileQuery {
  @Field(truth) dryRun?: boolean;
  @Field(oneOf(LINE_KINDS)) kind?: LineKind;
}

class ExportQuery extends PageQuery {
  @Field(truth) secrets?: boolean;
}

export interface ImportReport extends Counts {
  /** What was assumed about the file, or left out of it. */
  notes: string[];
  lines: LineReport[];
}

function tooLarge(): Refusal {
  const message = `The file is larger than the limit of ${LARGEST_FILE} bytes. Use "hookyard import", which takes any size.`;
  return new Refusal('too_large', 'request_too_large', message);
}

@Controller('v1')
export class MovingController {
  constructor(
    private readonly services: Services,
    private readonly authenticator: Authenticator,
  ) {}

  @Post('import')
  @HttpCode(200)
  @OperatorNeeds('admin')
  async import(
    @Target() { actor }: By,
    @CheckedQuery() { dryRun = false, kind }: ImportFileQuery,
    @Req() request: FastifyRequest,
  ): Promise<ImportReport> {
    const file = (request.body as Buffer | undefined) ?? Buffer.alloc(0);
    if (file.length > LARGEST_FILE) throw tooLarge();
    const [, charset] = /charset="?([\w-]+)/i.exec(request.headers['content-type'] ?? '') ?? [];
    const options = { maxBytes: LARGEST_FILE, maxLines: MOST_LINES, charset, kind };
    const { lines, notes } = await readFile<LinesRead>({ kind: 'import', bytes: file, options });
    const reports: LineReport[] = [];
    const importing = new Importing((batch, isDry) => this.#apply(batch, actor, isDry), dryRun);
    for await (const some of importing.of(lines)) reports.push(...some);
    reports.sort((a, b) => a.line - b.line);
    return this.authenticator.inForce(Promise.resolve({ ...countsOf(reports), notes, lines: reports }));
  }

  @Get('export')
  @Header('Cache-Control', 'no-store')
  @OperatorNeeds('admin', { action: 'export' })
  export(@CheckedQuery() { secrets = false, ...page }: ExportQuery): Promise<Page<JsonObject>> {
    return this.services.subscriptions('exports').page({ ...page, secrets });
  }

  async #apply(batch: JsonObject[], actor: string, dryRun: boolean): Promise<LineOutcome[]> {
    const lines: ImportLine[] = [];
    const refused = new Map<number, LineOutcome>();
    for (const [index, fields] of batch.entries()) {
      try {
        lines.push(checkedLine(fields));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        refused.set(index, { outcome: 'failed', errors: error.errors, notes: [] });
      }
      if (index % LINES_A_TURN === 0) await nextTurn();
    }
    const outcomes =
      lines.length > 0 ? await this.services.subscriptions('imports').apply({ lines, dryRun, actor }) : [];
    return batch.map((_, index) => refused.get(index) ?? outcomes.shift()!);
  }
}
