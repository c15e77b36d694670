import {
  pageOf,
  readCursor,
  RpcApi,
  type Answer,
  type Ask,
  type RejectedEventsApi,
  type RejectedEventView,
} from '#contracts';
import { Database } from '#postgres';
import { notFound } from '#values';
import { eraseRejected } from './purge.js';
import type { Rejection } from './rejection.js';

const ATTRIBUTES = 'id, at, code, reason, tenant, type, key, origin, size, redriven_at';

type Row = Omit<Rejection, 'value' | 'event_id'> & { redriven_at: Date | null };

function view({ redriven_at, ...row }: Row): RejectedEventView {
  return { ...row, at: row.at.toISOString(), redrivenAt: redriven_at?.toISOString() ?? null };
}

@RpcApi('rejectedEvents')
export class RejectedEvents implements RejectedEventsApi {
  constructor(private readonly database: Database) {}

  async list({
    tenant,
    topic,
    limit,
    cursor,
  }: Ask<RejectedEventsApi['list']>): Answer<RejectedEventsApi['list']> {
    const rows = await this.database.rows<Row>(
      `SELECT ${ATTRIBUTES} FROM delivery.rejections WHERE id < $1 AND ($2::text IS NULL OR tenant = $2)
       AND ($4::text IS NULL OR split_part(origin, '/', 1) = $4) ORDER BY id DESC LIMIT $3`,
      [readCursor(cursor, /^rej_[0-9a-v]{24,30}$/) ?? '~', tenant, limit + 1, topic],
    );
    return pageOf(rows, limit, (row) => row.id, view);
  }

  async get({ id }: Ask<RejectedEventsApi['get']>): Answer<RejectedEventsApi['get']> {
    const query = `SELECT ${ATTRIBUTES}, value FROM delivery.rejections WHERE id = $1`;
    const [row] = await this.database.rows<Row & Pick<Rejection, 'value'>>(query, [id]);
    if (!row) throw notFound('rejected event', id);
    return { ...view(row), value: row.value.toString(), truncated: row.value.length < row.size };
  }

  async delete({ id }: { id: string }): Promise<void> {
    await this.get({ id });
    await eraseRejected(this.database, [id]);
  }
}
