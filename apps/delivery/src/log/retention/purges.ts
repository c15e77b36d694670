import type { Statements } from '#postgres';
import { clock, firstIdAt, pause } from '#values';
import { eventWithRef, refIn } from '../../log-tables.js';
import { releasePayloadsBelow } from '../../queue/shared-payloads.js';
import { purgeRejections } from '../rejections/purge.js';

const BATCH = 1000;

/** Takes the next batch of a tenant's rows above $2 and below $3, deletes those that may go, and gives the last that it looked at. */
function step(table: string, mayGo = 'true', also = 'SELECT', key = 'id'): string {
  const range = `tenant = $1 AND ${key} > $2 AND ${key} < $3`;
  return `
    WITH batch AS (SELECT ${key} FROM delivery.${table} WHERE ${range} ORDER BY ${key} LIMIT ${BATCH}),
    gone AS (DELETE FROM delivery.${table} e WHERE ${range} AND ${key} = ANY (ARRAY(TABLE batch)) AND ${mayGo} RETURNING id),
    also AS (${also})
    SELECT max(${key}) AS last FROM batch`;
}

const ITS_ATTEMPTS = 'DELETE FROM delivery.attempts WHERE delivery_id = ANY (ARRAY(TABLE gone))';
const ITS_ID = 'DELETE FROM delivery.event_ids WHERE tenant = $1 AND id = ANY (ARRAY(TABLE gone))';
const HAS_NO_DELIVERY = ['queue', 'delivery_log']
  .map(
    (table) =>
      `NOT EXISTS (SELECT FROM delivery.${table} d WHERE d.tenant = $1 AND d.id > e.ref AND d.id < e.ref || '~' OFFSET 0)`,
  )
  .join(' AND ');

const deliveriesIn = (table: string): string => step(table, 'updated_at < $4', ITS_ATTEMPTS);
const eventsIn = (table: string): string => step(table, HAS_NO_DELIVERY, ITS_ID, 'ref');
const OWED = step('owed', 'at < $4');
const QUEUE = step(
  'queue',
  'ctid = ANY (ARRAY(SELECT ctid FROM delivery.queue WHERE tenant = $1 AND id = ANY (ARRAY(TABLE batch)) FOR UPDATE SKIP LOCKED))',
  ITS_ATTEMPTS,
);
const SMALL_TABLES = [
  'health',
  'stats',
  'rerouted',
  'handshakes',
  'jobs',
  'erased',
  'mails',
  'addresses',
  'scheduled',
  'withdrawn_events',
  'sunsets_told',
];

/** Begins a statement with the table's `tenants`, for one index lookup each. The last is null. */
export function withTenantsOf(table: string): string {
  return `WITH RECURSIVE tenants AS (
    SELECT min(tenant) AS tenant FROM ${table}
    UNION ALL
    SELECT (SELECT min(tenant) FROM ${table} WHERE tenant > t.tenant) FROM tenants t WHERE t.tenant IS NOT NULL
  )`;
}

const TENANTS_WITH_EVENTS = `${withTenantsOf('delivery.event_log_kept')}
  SELECT tenant FROM tenants WHERE tenant IS NOT NULL
    AND (SELECT min(ref) FROM delivery.event_log_kept e WHERE e.tenant = tenants.tenant) < $1`;

const REROUTED = `DELETE FROM delivery.rerouted r WHERE at < $1 AND NOT EXISTS (${eventWithRef('1', 'r.tenant', refIn('r.id'))})`;
const WITHDRAWN_EVENTS = `
  WITH events AS (DELETE FROM delivery.scheduled WHERE NOT is_waiting AND at < $1)
  DELETE FROM delivery.withdrawn_events w WHERE at < $1 AND NOT EXISTS (SELECT FROM delivery.scheduled s WHERE s.id = w.id)`;

const HOLDS =
  'DELETE FROM delivery.holds WHERE job IN (SELECT id FROM delivery.jobs WHERE tenant = $1 AND finished_at IS NULL)';
const oldestOf = (table: string, before = '$1'): string => `
  DELETE FROM delivery.${table} WHERE ctid = ANY (ARRAY(
    SELECT ctid FROM delivery.${table} WHERE at < ${before} ORDER BY at LIMIT ${BATCH} FOR UPDATE SKIP LOCKED))`;
/** An alias outlasts the cutoff, as its delivery's period does. */
const ALIASES = oldestOf('aliases', `$1::timestamptz - interval '1 day'`);

/** Deletes in small commits, and rests as long as each took, so that live traffic keeps the database. */
export class Purges {
  constructor(
    private readonly database: Statements,
    private readonly stopping: AbortSignal,
  ) {}

  /** Outside the periods: finished deliveries last touched before the cutoff, and the events from before it that have none left. */
  async before(cutoff: Date): Promise<void> {
    const below = firstIdAt(cutoff.getTime());
    for (const { tenant } of await this.database.rows<{ tenant: string }>(TENANTS_WITH_EVENTS, [below])) {
      await this.walk(deliveriesIn('delivery_log_kept'), tenant, below, cutoff);
      await this.walk(eventsIn('event_log_kept'), tenant, below);
    }

    await this.database.change(REROUTED, [cutoff]);
    await this.database.change(WITHDRAWN_EVENTS, [cutoff]);
    await purgeRejections(this.database, cutoff);

    await this.database.change('DELETE FROM delivery.jobs WHERE finished_at < $1', [cutoff]);
    await this.database.change(
      `DELETE FROM delivery.outbox WHERE lane = 'attempts' AND (message -> 'at')::float8 < $1`,
      [cutoff.getTime()],
    );
    for (const statement of [oldestOf('owed'), oldestOf('id_claims'), oldestOf('withdrawn'), ALIASES])
      while ((await this.database.change(statement, [cutoff])) === BATCH) this.stopping.throwIfAborted();
  }

  /** For a tenant whose retention is shorter than the periods'. */
  async ofTenantBefore(tenant: string, cutoff: Date): Promise<void> {
    const below = firstIdAt(cutoff.getTime());
    await this.walk(deliveriesIn('delivery_log'), tenant, below, cutoff);
    await this.walk(eventsIn('event_log'), tenant, below);
    await releasePayloadsBelow(this.database, below, tenant);
    await this.walk(OWED, tenant, below, cutoff);
    await purgeRejections(this.database, cutoff, tenant);
  }

  /** Everything of one tenant. Tells whether there was anything. */
  async tenant(tenant: string): Promise<boolean> {
    const found = [
      await this.walk(QUEUE, tenant, '~'),
      await this.walk(deliveriesIn('delivery_log'), tenant, '~', 'infinity'),
      await this.walk(OWED, tenant, '~', 'infinity'),
      await this.walk(step('id_claims'), tenant, '\u{10ffff}'),
      await this.walk(eventsIn('event_log'), tenant, '~'),
    ];
    await releasePayloadsBelow(this.database, '~', tenant);
    await this.database.change(HOLDS, [tenant]);
    await this.database.change('DELETE FROM delivery.parents WHERE $1 IN (child, tenant)', [tenant]);
    for (const table of SMALL_TABLES)
      found.push(
        (await this.database.change(`DELETE FROM delivery.${table} WHERE tenant = $1`, [tenant])) > 0,
      );
    await purgeRejections(this.database, clock.date(), tenant);
    return found.includes(true);
  }

  async walk(statement: string, tenant: string, ...bounds: unknown[]): Promise<boolean> {
    for (let after = ''; ;) {
      this.stopping.throwIfAborted();
      const startedAt = performance.now();
      const [row] = await this.database.rows<{ last: string | null }>(statement, [tenant, after, ...bounds]);
      if (!row?.last) return after !== '';
      after = row.last;
      await pause(performance.now() - startedAt, this.stopping);
    }
  }
}
