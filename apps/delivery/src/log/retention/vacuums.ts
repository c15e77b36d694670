import type { Database } from '#postgres';
import type { Log } from '#telemetry';
import { MINUTE, SECOND } from '#values';

export const VACUUM_CHECK_MS = 5 * SECOND;
const LONGEST_REST_MS = 2 * MINUTE;

const CHURNED = `
  SELECT relname AS table, n_dead_tup::float8 AS dead FROM pg_stat_user_tables
  WHERE relid IN ('delivery.queue'::regclass, 'delivery.outbox'::regclass) AND n_dead_tup > 20000 + n_live_tup / 5`;

interface Churn {
  table: string;
  dead: number;
}

/** Claims walk over the index entries of finished rows until a vacuum, and autovacuum comes only once a minute. */
export class Vacuums {
  /** The tables whose last vacuum freed little. Each such vacuum doubles the rest before the next. */
  readonly #resting = new Map<string, { restMs: number; until: number }>();

  constructor(
    private readonly database: Database,
    private readonly log: Log,
  ) {}

  async run(stopping: AbortSignal): Promise<void> {
    const churned = await this.database.rows<Churn>(CHURNED);
    for (const table of this.#resting.keys())
      if (!churned.some((churn) => churn.table === table)) this.#resting.delete(table);
    for (const churn of churned)
      if (performance.now() >= (this.#resting.get(churn.table)?.until ?? 0))
        await this.#vacuum(churn, stopping);
  }

  /** Judged by its result, since a session, a prepared transaction, a slot or a standby may each hold rows. */
  async #vacuum({ table, dead }: Churn, stopping: AbortSignal): Promise<void> {
    await this.database
      .longRunning(stopping)
      .change(`VACUUM (SKIP_LOCKED, TRUNCATE false, INDEX_CLEANUP on) delivery.${table}`);
    const left = (await this.database.rows<Churn>(CHURNED)).find((churn) => churn.table === table)?.dead ?? 0;
    if (left < dead / 2) return void this.#resting.delete(table);

    const earlier = this.#resting.get(table);
    const restMs = Math.min(2 * (earlier?.restMs ?? VACUUM_CHECK_MS), LONGEST_REST_MS);
    this.#resting.set(table, { restMs, until: performance.now() + restMs });
    if (earlier) return;
    this.log.warn(
      { table, deadRows: left },
      'Vacuuming frees little, and will run less often. Look for an old snapshot: backend_xmin in pg_stat_activity, or a replication slot',
    );
  }
}
