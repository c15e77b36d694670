import {
  pageOf,
  readCursor,
  RpcApi,
  type Answer,
  type Ask,
  type SessionsApi,
  type SessionView,
} from '#contracts';
import { Database } from '#postgres';
import { clock, notFound } from '#values';
import { Revocations } from './revocations.js';

interface Row extends Omit<SessionView, 'createdAt' | 'expiresAt'> {
  created_at: Date;
  ends_at: Date;
}

/** Each new session clears old ones away. They stay a week, for the audit log to find their names. */
const CREATE = `
  WITH cleared AS (
    DELETE FROM subscriptions.sessions WHERE hash IN (
      SELECT hash FROM subscriptions.sessions WHERE ends_at < now() - interval '7 days' LIMIT 100 FOR UPDATE SKIP LOCKED)
  )
  INSERT INTO subscriptions.sessions (hash, id, actor, name, groups, created_at, ends_at) VALUES ($1, $2, $3, $4, $5, $6, $7)`;

const OPEN =
  'SELECT id, actor, name, groups, created_at, ends_at FROM subscriptions.sessions WHERE ends_at > greatest(created_at, $1)';

function view({ created_at, ends_at, ...row }: Row): SessionView {
  return { ...row, createdAt: created_at.toISOString(), expiresAt: ends_at.toISOString() };
}

/** Keeps people's sign-ins. Only the hash of a session's cookie comes here. */
@RpcApi('sessions')
export class Sessions implements SessionsApi {
  constructor(
    private readonly database: Database,
    private readonly revocations: Revocations,
  ) {}

  async create({
    hash,
    id,
    actor,
    name,
    groups,
    createdAt,
    expiresAt,
  }: Ask<SessionsApi['create']>): Promise<void> {
    await this.database.change(CREATE, [hash, id, actor, name, groups, createdAt, expiresAt]);
  }

  async find({ hash }: Ask<SessionsApi['find']>): Answer<SessionsApi['find']> {
    await this.revocations.inForce();
    const [row] = await this.database.rows<Row>(`${OPEN} AND hash = $2`, [clock.date(), hash]);
    return row ? view(row) : null;
  }

  async list({ limit, cursor }: Ask<SessionsApi['list']>): Answer<SessionsApi['list']> {
    const values = [clock.date(), readCursor(cursor, /^ses_[0-9a-v]{20}$/) ?? '~', limit + 1];
    const rows = await this.database.rows<Row>(`${OPEN} AND id < $2 ORDER BY id DESC LIMIT $3`, values);
    return pageOf(rows, limit, ({ id }) => id, view);
  }

  async end({ id }: Ask<SessionsApi['end']>): Promise<void> {
    if ((await this.database.rows(`${OPEN} AND id = $2`, [clock.date(), id])).length === 0)
      throw notFound('session', id);
    await this.revocations.add({ of: 'session', values: [id] });
  }
}
