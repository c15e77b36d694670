import type { Statements } from '#postgres';
import { pause, sortableFloor } from '#values';
import { hasRef, refIn } from '../../log-tables.js';
import { purgeRejections } from '../rejections/purge.js';

const BATCH = 1000;

/** Each statement takes the next batch of a tenant's rows above $2 and below $3, and gives the last id it looked at. */
const FINISHED = `
  WITH batch AS (SELECT id FROM delivery.finished WHERE tenant = $1 AND id > $2 AND id < $3 ORDER BY id LIMIT ${BATCH}),
  gone AS (DELETE FROM delivery.finished WHERE tenant = $1 AND id = ANY (ARRAY(TABLE batch)) AND updated_at < $4 RETURNING id),
  attempts AS (DELETE FROM delivery.attempts WHERE delivery_id = ANY (ARRAY(TABLE gone)))
  SELECT max(id) AS last FROM batch`;

const DELIVERY_LOG = `
  WITH batch AS (SELECT id FROM delivery.delivery_log WHERE tenant = $1 AND id > $2 AND id < $3 ORDER BY id LIMIT ${BATCH}),
  gone AS (DELETE FROM delivery.delivery_log WHERE tenant = $1 AND id = ANY (ARRAY(TABLE batch)) AND updated_at < $4 RETURNING id),
  attempts AS (DELETE FROM delivery.attempts WHERE delivery_id = ANY (ARRAY(TABLE gone)))
  SELECT max(id) AS last FROM batch`;

const OWED = `
  WITH batch AS (SELECT id FROM delivery.owed WHERE tenant = $1 AND id > $2 AND id < $3 ORDER BY id LIMIT ${BATCH}),
  gone AS (DELETE FROM delivery.owed WHERE tenant = $1 AND id = ANY (ARRAY(TABLE batch)) AND at < $4)
  SELECT max(id) AS last FROM batch`;

const ID_CLAIMS = `
  WITH batch AS (SELECT id FROM delivery.id_claims WHERE tenant = $1 AND id > $2 ORDER BY id LIMIT ${BATCH}),
  gone AS (DELETE FROM delivery.id_claims WHERE tenant = $1 AND id = ANY (ARRAY(TABLE batch)))
  SELECT max(id) AS last FROM batch`;

const hasNoDeliveryIn = (table: string): string =>
  `NOT EXISTS (SELECT FROM delivery.${table} d WHERE d.tenant = $1 AND d.id > e.ref AND d.id < e.ref || '~' OFFSET 0)`;
const HAS_NO_DELIVERY = ['queue', 'finished', 'delivery_log'].map(hasNoDeliveryIn).join(' AND ');

const EVENT_LOG = `
  WITH batch AS (SELECT ref FROM delivery.event_log WHERE tenant = $1 AND ref > $2 AND ref < $3 ORDER BY ref LIMIT ${BATCH}),
  gone AS (
    DELETE FROM delivery.event_log WHERE tenant = $1 AND ref > $2 AND ref < $3
      AND ref = ANY (ARRAY(SELECT ref FROM batch e WHERE ${HAS_NO_DELIVERY})) RETURNING id
  ),
  ids AS (DELETE FROM delivery.event_ids WHERE tenant = $1 AND id = ANY (ARRAY(TABLE gone)))
  SELECT max(ref) AS last FROM batch`;

const EVENTS = `
  WITH batch AS (SELECT ctid, ref FROM delivery.events WHERE tenant = $1 AND ref > '' AND ref > $2 AND ref < $3 ORDER BY ref LIMIT ${BATCH}),
  gone AS (
    DELETE FROM delivery.events WHERE ctid = ANY (ARRAY(SELECT ctid FROM batch e WHERE ${HAS_NO_DELIVERY})) RETURNING id
  ),
  ids AS (DELETE FROM delivery.event_ids WHERE tenant = $1 AND id = ANY (ARRAY(TABLE gone)))
  SELECT max(ref) AS last FROM batch`;

const QUEUE = `
  WITH batch AS (SELECT id FROM delivery.queue WHERE tenant = $1 AND id > $2 AND id < $3 ORDER BY id LIMIT ${BATCH}),
  gone AS (
    DELETE FROM delivery.queue WHERE ctid = ANY (ARRAY(
      SELECT ctid FROM delivery.queue WHERE tenant = $1 AND id = ANY (ARRAY(TABLE batch)) FOR UPDATE SKIP LOCKED
    )) RETURNING id
  ),
  attempts AS (DELETE FROM delivery.attempts WHERE delivery_id = ANY (ARRAY(TABLE gone)))
  SELECT max(id) AS last FROM batch`;

/** Begins a statement with the table's `tenants`, for one index lookup each. The last is null. */
export function withTenantsOf(table: string): string {
  return `WITH RECURSIVE tenants AS (
    SELECT min(tenant) AS tenant FROM ${table}
    UNION ALL
    SELECT (SELECT min(tenant) FROM ${table} WHERE tenant > t.tenant) FROM tenants t WHERE t.tenant IS NOT NULL
  )`;
}

const TENANTS_WITH_EVENTS = `${withTenantsOf('delivery.events')}
  SELECT tenant FROM tenants WHERE tenant IS NOT NULL
    AND (SELECT min(ref) FROM delivery.events e WHERE e.tenant = tenants.tenant AND ref > '') < $1`;

const REROUTED = `
  DELETE FROM delivery.rerouted r WHERE at < $1
    AND NOT EXISTS (SELECT FROM delivery.all_events e WHERE e.tenant = r.tenant AND ${hasRef(refIn('r.id'))} OFFSET 0)`;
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

  /** In the plain tables: finished deliveries last touched before the cutoff, and the events from before it that have none left. */
  async before(cutoff: Date): Promise<void> {
    const below = sortableFloor(cutoff.getTime());
    for (const { tenant } of await this.database.rows<{ tenant: string }>(TENANTS_WITH_EVENTS, [below])) {
      await this.walk(FINISHED, tenant, below, cutoff);
      await this.walk(EVENTS, tenant, below);
    }

    await this.database.change(REROUTED, [cutoff]);
    await purgeRejections(this.database, cutoff);
    await this.database.change('DELETE FROM delivery.redrives WHERE finished_at < $1', [cutoff]);
    await this.database.change('DELETE FROM delivery.jobs WHERE finished_at < $1', [cutoff]);
    await this.database.change('DELETE FROM delivery.attempt_outbox WHERE at < $1', [cutoff]);
    for (const statement of [oldestOf('owed'), oldestOf('id_claims'), ALIASES])
      while ((await this.database.change(statement, [cutoff])) === BATCH) this.stopping.throwIfAborted();
  }

  /** For a tenant whose retention is shorter than the periods'. */
  async ofTenantBefore(tenant: string, cutoff: Date): Promise<void> {
    const below = sortableFloor(cutoff.getTime());
    for (const deliveries of [FINISHED, DELIVERY_LOG]) await this.walk(deliveries, tenant, below, cutoff);
    for (const events of [EVENT_LOG, EVENTS]) await this.walk(events, tenant, below);
    await this.walk(OWED, tenant, below, cutoff);
    await purgeRejections(this.database, cutoff, tenant);
  }

  /** Everything of one tenant. Tells whether there was anything. */
  async tenant(tenant: string): Promise<boolean> {
    const found = [
      await this.walk(QUEUE, tenant, '~'),
      await this.walk(FINISHED, tenant, '~', 'infinity'),
      await this.walk(DELIVERY_LOG, tenant, '~', 'infinity'),
      await this.walk(OWED, tenant, '~', 'infinity'),
      await this.walk(ID_CLAIMS, tenant),
      await this.walk(EVENT_LOG, tenant, '~'),
      await this.walk(EVENTS, tenant, '~'),
    ];
    await this.database.change(HOLDS, [tenant]);
    for (const table of [
      'health',
      'stats',
      'rerouted',
      'handshakes',
      'jobs',
      'erased',
      'mails',
      'addresses',
    ]) {
      found.push(
        (await this.database.change(`DELETE FROM delivery.${table} WHERE tenant = $1`, [tenant])) > 0,
      );
    }
    await purgeRejections(this.database, new Date(), tenant);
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
