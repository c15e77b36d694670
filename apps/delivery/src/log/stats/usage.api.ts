import { pageOf, readCursor, RpcApi, type Answer, type Ask, type Usage, type UsageApi } from '#contracts';
import { Database } from '#postgres';

const LIST = `
  SELECT tenant, day::text, sum(events)::float8 AS events, sum(deliveries)::float8 AS deliveries,
    sum(attempts)::float8 AS attempts, sum(bytes)::float8 AS bytes
  FROM delivery.usage u WHERE day BETWEEN $1 AND $2 AND (day, tenant) < ($3, $4) AND ($5::text[] IS NULL OR tenant = ANY ($5))
  GROUP BY u.day, tenant ORDER BY u.day DESC, tenant DESC LIMIT $6`;

const dayOf = (time: number): string => new Date(Math.max(0, time)).toISOString().slice(0, 10);

@RpcApi('usage')
export class UsageLog implements UsageApi {
  constructor(private readonly database: Database) {}

  /** A day counts if the period has any of it. */
  async list({ since, until, within, limit, cursor }: Ask<UsageApi['list']>): Answer<UsageApi['list']> {
    const days = [
      since ? dayOf(Date.parse(since)) : '-infinity',
      until ? dayOf(Date.parse(until) - 1) : 'infinity',
    ];
    const [time, tenant = ''] = readCursor(cursor, /^\d{1,14} [!-~]+$/)?.split(' ') ?? [];
    const rows = await this.database.rows<Usage>(LIST, [
      ...days,
      time ? dayOf(Number(time)) : 'infinity',
      tenant,
      within,
      limit + 1,
    ]);
    return pageOf(
      rows,
      limit,
      (row) => `${Date.parse(row.day)} ${row.tenant}`,
      (row) => row,
    );
  }
}
