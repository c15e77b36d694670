import { isDatabaseAway, type Database, type Statements } from '#postgres';
import type { Log } from '#telemetry';
import { clock, firstIdAt, HOUR, pause } from '#values';
import { PERIODS_LOCK, refIn } from '../../log-tables.js';
import { Purges, withTenantsOf } from './purges.js';

const PERIODS_IN_RETENTION = 30;
/** Every commit waits behind a drop that waits, so it soon gives up. */
const LOCK_WAIT_MS = 100;
const LOCK_TRIES = 5;
const BLOCKS_AT_ONCE = 256;
const TABLES = ['delivery_log', 'event_log'];

interface Period {
  since: string;
  until: string;
}

/** Follows a table `needed` of tenants and refs. The update moves each row out of its period. */
const keep = (events: string): string => `
  kept AS (
    UPDATE delivery.event_log e SET is_kept = true FROM needed n, LATERAL (SELECT FROM ${events} WHERE tenant = n.tenant AND ref = n.ref LIMIT 1) own
    WHERE e.tenant = n.tenant AND e.ref = n.ref AND NOT e.is_kept
      AND NOT EXISTS (SELECT FROM delivery.event_log_kept k WHERE k.tenant = n.tenant AND k.ref = n.ref)
    RETURNING e.tenant, e.id, e.ref
  ),
  known AS (INSERT INTO delivery.event_ids (tenant, id, ref) TABLE kept ON CONFLICT DO NOTHING)`;

/** Opens the periods of the partitioned log ahead of time, and drops those that are past the retention. */
export class Periods {
  readonly #statements: Statements;

  constructor(
    private readonly database: Database,
    private readonly retentionMs: number,
    private readonly stopping: AbortSignal,
    private readonly log: Log,
  ) {
    this.#statements = database.longRunning(stopping);
  }

  /** If none is open when a row comes, the row is kept apart, so nothing depends on this being in time. */
  async open(now: number): Promise<void> {
    const length = Math.max(1, Math.round(this.retentionMs / PERIODS_IN_RETENTION / HOUR)) * HOUR;
    const start = now - (now % length);
    for (const end of [start + length, start + 2 * length]) {
      const [{ last }] = (await this.database.rows(
        'SELECT max(until) AS last FROM delivery.log_periods',
      )) as [{ last: string | null }];
      const until = firstIdAt(end);
      if (last !== null && last >= until) continue;
      await this.#add({ since: last ?? firstIdAt(start), until });
    }
  }

  async dropBefore(cutoff: number): Promise<void> {
    const query = 'SELECT since, until FROM delivery.log_periods WHERE until <= $1 ORDER BY since';
    for (const period of await this.database.rows<Period>(query, [firstIdAt(cutoff)])) {
      const [events, deliveries] = ['event_log', 'delivery_log'].map(
        (table) => `delivery.${table}_${period.since}`,
      ) as [string, string];
      const closedAt = new Date(clock.now() - HOUR);
      await this.database.change(
        `UPDATE delivery.log_periods SET is_open = false FROM pg_advisory_xact_lock(${PERIODS_LOCK}) WHERE since = $1`,
        [period.since],
      );
      await this.#keepNeededEvents(events, period);
      await this.#inBlocks(
        events,
        (some) => `DELETE FROM delivery.event_ids WHERE ctid = ANY (ARRAY(
        SELECT known.ctid FROM ${events} e, LATERAL (SELECT ctid, ref FROM delivery.event_ids WHERE tenant = e.tenant AND id = e.id LIMIT 1) known
        WHERE ${some} AND known.ref = e.ref))`,
      );
      await this.#inBlocks(
        deliveries,
        (some) => `DELETE FROM delivery.attempts WHERE delivery_id = ANY (ARRAY(
        SELECT id FROM ${deliveries} e WHERE ${some} AND attempt_count > (sent_at IS NOT NULL)::int))`,
      );
      if (!(await this.#drop(period, events, deliveries, closedAt))) return;
    }
  }

  #add({ since, until }: Period): Promise<void> {
    return this.database.transaction('delivery.log_periods', async (manager) => {
      await manager.query(`SELECT pg_advisory_xact_lock(${PERIODS_LOCK})`);
      // Made apart and then attached, which neither writers nor a backup hold up.
      for (const table of TABLES) {
        await manager.query(`CREATE TABLE delivery.${table}_${since} (LIKE delivery.${table}_periods INCLUDING ALL);
          ALTER TABLE delivery.${table}_periods ATTACH PARTITION delivery.${table}_${since} FOR VALUES FROM ('${since}') TO ('${until}')`);
      }

      await manager.query('INSERT INTO delivery.log_periods (since, until) VALUES ($1, $2)', [since, until]);
    });
  }

  /** Those of deliveries that are unfinished, or ended late. The queue comes first, since its rows may end meanwhile. */
  async #keepNeededEvents(events: string, { until }: Period): Promise<void> {
    const purges = new Purges(this.#statements, this.stopping);
    const tenants = `${withTenantsOf(events)} SELECT tenant FROM tenants WHERE tenant IS NOT NULL`;
    for (const { tenant } of await this.#statements.rows<{ tenant: string }>(tenants)) {
      for (const table of ['queue', 'delivery_log_kept']) {
        const statement = `
          WITH batch AS (SELECT tenant, id FROM delivery.${table} WHERE tenant = $1 AND id > $2 AND id < $3 ORDER BY id LIMIT 100),
          needed AS (SELECT DISTINCT tenant, ${refIn('id')} AS ref FROM batch), ${keep(events)}
          SELECT max(id) AS last FROM batch`;
        await purges.walk(statement, tenant, until);
      }
    }
  }

  /** Runs a statement for each part of a table `e`, and rests half as long as each took. */
  async #inBlocks(table: string, statementFor: (some: string) => string): Promise<void> {
    const size = `SELECT (pg_relation_size($1::regclass) / current_setting('block_size')::int)::int AS blocks`;
    const [{ blocks }] = (await this.#statements.rows(size, [table])) as [{ blocks: number }];
    for (let from = 0; from < blocks; from += BLOCKS_AT_ONCE) {
      const startedAt = performance.now();
      await this.#statements.change(
        statementFor(`e.ctid >= '(${from},0)' AND e.ctid < '(${from + BLOCKS_AT_ONCE},0)'`),
      );
      await pause((performance.now() - startedAt) / 2, this.stopping);
    }
  }

  /** Under the lock, it looks again for the events of deliveries that were retried or replayed since the period was closed. */
  async #drop(
    { since, until }: Period,
    events: string,
    deliveries: string,
    closedAt: Date,
  ): Promise<boolean> {
    const touchedIn = (table: string): string =>
      `SELECT tenant, id FROM delivery.${table} WHERE tenant = t.tenant AND id > $1 AND id < $2 AND updated_at > $3`;
    const keepLatest = `${withTenantsOf(events)},
      needed AS (SELECT DISTINCT d.tenant, ${refIn('d.id')} AS ref FROM tenants t, LATERAL (${touchedIn('queue')} UNION ALL ${touchedIn('delivery_log_kept')} OFFSET 0) d),
      ${keep(events)} SELECT`;
    for (let tries = 1; ; tries++) {
      try {
        await this.database.transaction('delivery.log_periods', async (manager) => {
          await manager.query(
            `SET LOCAL lock_timeout = ${LOCK_WAIT_MS}; LOCK ${TABLES.map((table) => `ONLY delivery.${table}`).join()}`,
          );
          await manager.query(keepLatest, [since, until, closedAt]);
          await manager.query(`DROP TABLE ${events}, ${deliveries}`);
          await manager.query('DELETE FROM delivery.log_periods WHERE since = $1', [since]);
        });
        return true;
      } catch (err) {
        if (!isDatabaseAway(err)) throw err;
        if (tries < LOCK_TRIES) await pause(10 * LOCK_WAIT_MS, this.stopping);
        else {
          this.log.warn(
            { err, table: events },
            'An old part of the log is in use, as by a backup; it is left to the next purge',
          );
          return false;
        }
      }
    }
  }
}
