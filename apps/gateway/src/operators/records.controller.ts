import { Controller, Get, Req, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import {
  Services,
  type AuditEntry,
  type AuditFilters,
  type Page,
  type Period,
  type Usage,
  type Within,
} from '#contracts';
import { described, oneOf, Refusal, text } from '#values';
import { chosenTenants, isOperator, type AdmittedRequest, type Caller } from '../access/caller.js';
import { Who } from '../access/guard.js';
import { Needs } from '../access/needs.js';
import { Field, time } from '../input/fields.js';
import { PageQuery } from '../input/paging.js';
import { CheckedQuery } from '../input/reading.js';

const MOST_CSV_ROWS = 200_000;
const USAGE_COLUMNS = ['tenant', 'day', 'events', 'deliveries', 'attempts', 'bytes'] as const;

const dayOrTime = described(
  { type: 'string', description: 'A time, or a day in UTC such as 2027-01-31, which stands for its start.' },
  time,
  (value) =>
    time.read!(typeof value === 'string' ? value.replace(/^\d{4}-\d\d-\d\d$/, '$&T00:00:00Z') : value),
);

class RecordsQuery extends PageQuery {
  @Field(dayOrTime) since?: string;
  @Field(dayOrTime) until?: string;
  @Field(text(500)) tenant?: string;
}

class AuditQuery extends RecordsQuery implements AuditFilters {
  @Field(text(500), { about: 'An id or a name.' }) actor?: string;
  @Field(text(500)) action?: string;
}

class UsageQuery extends RecordsQuery {
  @Field(oneOf(['json', 'csv']), {
    about: 'CSV has the whole period, in no pages. `Accept: text/csv` asks for it too.',
  })
  format?: string;
}

/** What outlives the log and its tenants. A tenant reads its own, and nothing of an earlier tenant of the same name. */
@Controller('v1')
export class RecordsController {
  constructor(private readonly services: Services) {}

  @Get('audit')
  @Needs('view', { operators: ['admin'], narrows: true })
  async audit(@Who() caller: Caller, @CheckedQuery() query: AuditQuery): Promise<Page<AuditEntry>> {
    const page = await this.services.subscriptions('audit').list({ ...query, ...scopeOf(caller, query) });
    if (isOperator(caller)) return page;
    // The names of the company's people and keys are its own, so they can neither be read nor be searched for.
    const entries = page.data.map((entry) =>
      ['key', 'portal'].includes(entry.actor.kind)
        ? entry
        : { ...entry, actor: { ...entry.actor, name: null } },
    );
    return {
      ...page,
      data: entries.filter(({ actor }) => [undefined, actor.id, actor.name].includes(query.actor)),
    };
  }

  @Get('usage')
  @Needs('view', { narrows: true })
  async usage(
    @Req() { caller, headers }: AdmittedRequest,
    @CheckedQuery() query: UsageQuery,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<Page<Usage>> {
    const request = { ...query, ...scopeOf(caller, query) };
    const isCsv = query.format ? query.format === 'csv' : headers.accept?.startsWith('text/csv');
    if (!isCsv) return this.services.delivery('usage').list(request);
    const csv = await this.#csv(request);
    void reply
      .type('text/csv; charset=utf-8')
      .header('Content-Disposition', 'attachment; filename="usage.csv"');
    return csv as unknown as Page<Usage>;
  }

  /** No cell needs quotes: a tenant's id has no comma, and begins with a letter or a digit. */
  async #csv(request: Period & Within): Promise<string> {
    const lines = [USAGE_COLUMNS.join()];
    let cursor: string | undefined;
    do {
      const page = await this.services.delivery('usage').list({ ...request, limit: 5000, cursor });
      for (const row of page.data) lines.push(USAGE_COLUMNS.map((column) => row[column]).join());
      cursor = page.nextCursor ?? undefined;
      if (cursor && lines.length > MOST_CSV_ROWS)
        throw new Refusal(
          'too_large',
          'period_too_long',
          `The period has more than the limit of ${MOST_CSV_ROWS} rows. Ask for a shorter one.`,
        );
    } while (cursor);
    return `${lines.join('\r\n')}\r\n`;
  }
}

function scopeOf(caller: Caller, { tenant, since }: RecordsQuery): Period & Within {
  const within = chosenTenants(caller, tenant);
  const { createdAt } = caller.tenant ?? {};
  return {
    within,
    since: createdAt && !(Date.parse(since ?? '') > Date.parse(createdAt)) ? createdAt : since,
  };
}
