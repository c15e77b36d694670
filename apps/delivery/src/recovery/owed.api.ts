import { RpcApi, type Ask, type OwedApi, type OwedView } from '#contracts';
import { Database } from '#postgres';
import { BY_SUBSCRIPTION, laneOf } from '../queue/sql.js';

/** Counting takes time in proportion, so each count stops at the first, and those of one answer share the second. */
const [MOST_EACH, MOST_IN_ALL] = [100_000, 500_000];

const count = (rows: string): string =>
  `(SELECT count(*)::int FROM (SELECT FROM ${rows} AND ${BY_SUBSCRIPTION} LIMIT $2) counted)`;

const COUNTS = `
  SELECT ${count('delivery.owed WHERE subscription_id = s.id AND NOT is_skipped')} AS "givenUp",
    ${count(`delivery.queue WHERE lane = ${laneOf('s.id')}`)} AS waiting,
    ${count('delivery.owed WHERE subscription_id = s.id AND is_skipped')} AS skipped
  FROM unnest($1::text[]) WITH ORDINALITY s(id, n) ORDER BY n`;

@RpcApi('owed')
export class OwedCounts implements OwedApi {
  constructor(private readonly database: Database) {}

  of({ ids }: Ask<OwedApi['of']>): Promise<OwedView[]> {
    return this.database.rows(COUNTS, [ids, Math.min(MOST_EACH, Math.ceil(MOST_IN_ALL / ids.length))]);
  }
}
