import type { Overview, SubscriptionInTrouble } from '#contracts';
import type { Snapshot } from '#directory';
import { epochMs, type Database, type Statements } from '#postgres';
import { clock, MINUTE } from '#values';
import { healthStatus } from '../../endpoints/health/rules.js';
import { BY_SUBSCRIPTION, laneOf } from '../../queue/sql.js';

const SHOWN = 10;
/** Failures outlive a deletion or an enabling until the next purge. The directory weeds those out of this many. */
const CANDIDATES = 200;
const COUNTED_EXACTLY = 20_000;
const SAMPLED_PAGES = 1000;
/** A healthy receiver has some deliveries on their way at any moment. */
const LATE_MS = MINUTE;

/** By an index, since the table stays large after a backlog has gone. */
const START_OF_QUEUE = `(SELECT subscription_id, tenant, queued_at FROM delivery.queue
  WHERE ${BY_SUBSCRIPTION} ORDER BY lane, id LIMIT (SELECT ${COUNTED_EXACTLY + 1})) q`;
const SAMPLE_OF_QUEUE = 'delivery.queue TABLESAMPLE SYSTEM (100 * $1::float8)';

const SHARE_TO_READ = `
  SELECT CASE WHEN count(*) > ${COUNTED_EXACTLY}
    THEN least(1, ${SAMPLED_PAGES}.0 * current_setting('block_size')::int / pg_relation_size('delivery.queue')) END::float8 AS share
  FROM ${START_OF_QUEUE}`;

const backlogsIn = (queue: string): string => `
  SELECT coalesce(json_agg(json_build_array(subscription_id, tenant, count, ${epochMs('oldest')})), '[]') AS backlogs
  FROM (SELECT subscription_id, tenant, count(*), min(queued_at) AS oldest FROM ${queue} GROUP BY 1, 2) b`;

/** No index serves `failures`: it would cost every commit a write. */
const FAILING = `
  SELECT subscription_id AS id, tenant, activation, failures FROM delivery.health WHERE failures > 0 ORDER BY failures DESC LIMIT ${CANDIDATES}`;
const FAILING_TENANTS = `
  SELECT tenant AS id, count(*)::int AS failing, sum(failures)::float8 AS failures FROM delivery.health WHERE failures > 0
  GROUP BY 1 ORDER BY 3 DESC LIMIT ${CANDIDATES}`;

const DETAILS = `
  SELECT h.activation, h.failures, h.failing_since, head.queued_at, head.last_error FROM unnest($1::text[]) WITH ORDINALITY s(id, n)
    LEFT JOIN LATERAL (SELECT * FROM delivery.health WHERE subscription_id = s.id LIMIT 1) h ON true
    LEFT JOIN LATERAL (SELECT * FROM delivery.queue WHERE lane = ${laneOf('s.id')} AND ${BY_SUBSCRIPTION} ORDER BY id LIMIT 1) head ON true
  ORDER BY n`;

type Backlog = [subscription: string, tenant: string, count: number, oldest: number];
type Failing = { id: string; tenant: string; activation: number; failures: number };

/** Of a subscription or a tenant. */
interface Burden {
  id: string;
  backlog: number;
  failures: number;
  /** Subscriptions. */
  failing: number;
  isLate: boolean;
}

class Burdens {
  readonly #byId = new Map<string, Burden>();

  of(id: string): Burden {
    let burden = this.#byId.get(id);
    if (!burden) this.#byId.set(id, (burden = { id, backlog: 0, failures: 0, failing: 0, isLate: false }));
    return burden;
  }

  /** Those with the most waiting deliveries and failures in a row, taken together. */
  worst(exists: (id: string) => unknown): Burden[] {
    return [...this.#byId.values()]
      .filter(({ id, failing, isLate }) => (failing > 0 || isLate) && exists(id))
      .sort((a, b) => b.backlog + b.failures - a.backlog - a.failures)
      .slice(0, SHOWN);
  }
}

/** `share` is the part of the queue that they were counted in. */
async function readBacklogs(database: Database): Promise<{ backlogs: Backlog[]; share: number }> {
  const [{ share }] = (await database.rows(SHARE_TO_READ)) as [{ share: number | null }];
  const [query, values] =
    share === null ? [backlogsIn(START_OF_QUEUE), []] : [backlogsIn(SAMPLE_OF_QUEUE), [share]];
  const [{ backlogs }] = (await database.rows(query, values)) as [{ backlogs: Backlog[] }];
  return { backlogs, share: share ?? 1 };
}

async function described(
  database: Database,
  directory: Snapshot,
  worst: Burden[],
): Promise<SubscriptionInTrouble[]> {
  type Row = Failing & { failing_since: Date | null; queued_at: Date | null; last_error: string | null };
  const rows = await database.rows<Row>(DETAILS, [worst.map(({ id }) => id)]);
  return worst.flatMap(({ id, backlog }, place) => {
    const [subscription, row] = [directory.subscription(id), rows[place]!];
    if (!subscription) return [];
    const failures = row.activation === subscription.activation ? row.failures : 0;
    return {
      id,
      tenant: subscription.tenant,
      name: subscription.name,
      url: subscription.url,
      status: healthStatus(subscription.enabled, failures),
      consecutiveFailures: failures,
      failingSince: (failures > 0 && row.failing_since?.toISOString()) || null,
      backlog: Math.round(backlog),
      oldestAt: row.queued_at?.toISOString() ?? null,
      lastError: row.last_error,
    };
  });
}

export async function findTrouble(
  database: Database,
  directory: Snapshot,
): Promise<Pick<Overview, 'backlog' | 'tenants' | 'subscriptions'>> {
  const [{ backlogs, share }, failing, failingTenants] = await Promise.all([
    readBacklogs(database),
    database.rows<Failing>(FAILING),
    database.rows<Pick<Burden, 'id' | 'failing' | 'failures'>>(FAILING_TENANTS),
  ]);
  const [subscriptions, tenants, now] = [new Burdens(), new Burdens(), clock.now()];
  let [count, oldest] = [0, Infinity];
  for (const [id, tenant, sampled, queuedAt] of backlogs) {
    for (const burden of [subscriptions.of(id), tenants.of(tenant)]) {
      burden.backlog += sampled / share;
      burden.isLate ||= now - queuedAt > LATE_MS;
    }
    [count, oldest] = [count + sampled / share, Math.min(oldest, queuedAt)];
  }
  for (const tenant of failingTenants) Object.assign(tenants.of(tenant.id), tenant);
  for (const { id, tenant, activation, failures } of failing) {
    if (directory.subscription(id)?.activation === activation)
      Object.assign(subscriptions.of(id), { failures, failing: 1 });
    else if (tenants.of(tenant).failing > 0) {
      tenants.of(tenant).failures -= failures;
      tenants.of(tenant).failing--;
    }
  }
  const worst = await described(
    database,
    directory,
    subscriptions.worst((id) => directory.subscription(id)),
  );
  oldest = Math.min(oldest, ...worst.flatMap(({ oldestAt }) => (oldestAt ? Date.parse(oldestAt) : [])));
  return {
    backlog: {
      count: Math.round(count),
      estimated: share < 1,
      oldestAt: oldest < Infinity ? new Date(oldest).toISOString() : null,
    },
    tenants: tenants
      .worst((id) => directory.tenant(id))
      .map(({ id, failing, backlog }) => ({
        id,
        name: directory.tenant(id)!.name,
        failingSubscriptions: failing,
        backlog: Math.round(backlog),
      })),
    subscriptions: worst,
  };
}

/** One row at a time, since a commit locks rows of this table in any order. */
export async function forgetStaleFailures(
  database: Statements,
  catchUp: () => Promise<Snapshot>,
): Promise<void> {
  const query = 'SELECT subscription_id AS id, activation FROM delivery.health WHERE failures > 0';
  const failing = await database.rows<{ id: string; activation: number }>(query);
  const directory = await catchUp();
  for (const { id, activation } of failing) {
    if ((directory.subscription(id)?.activation ?? Infinity) <= activation) continue;
    await database.change(
      'UPDATE delivery.health SET failures = 0 WHERE subscription_id = $1 AND activation = $2',
      [id, activation],
    );
  }
}
