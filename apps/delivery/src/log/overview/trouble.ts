import type { Snapshot } from '#directory';
import { MINUTE } from '#durations';
import { epochMs, type Database, type Statements } from '#postgres';
import type { Overview, SubscriptionInTrouble } from '#rpc';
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

/** No index serves `failures`: it would cost every commit a write. */
const worstIn = (queue: string): string => `
  WITH backlogs AS MATERIALIZED (
    SELECT subscription_id AS id, tenant, round(count(*) / $1::float8) AS backlog, min(queued_at) AS oldest FROM ${queue} GROUP BY 1, 2
  ), troubled AS MATERIALIZED (
    SELECT coalesce(b.id, h.subscription_id) AS id, coalesce(b.tenant, h.tenant) AS tenant, coalesce(backlog, 0) AS backlog,
      coalesce(failures, 0) AS failures, activation, failures IS NOT NULL OR oldest < $2 AS counts
    FROM backlogs b FULL JOIN (SELECT * FROM delivery.health WHERE failures > 0) h ON h.subscription_id = b.id
  )
  SELECT (SELECT coalesce(sum(backlog), 0) FROM backlogs) AS count, (SELECT ${epochMs('min(oldest)')} FROM backlogs) AS oldest,
    (SELECT coalesce(json_agg(s), '[]') FROM (
      SELECT * FROM troubled WHERE counts ORDER BY backlog + failures DESC, id LIMIT ${CANDIDATES}) s) AS subscriptions,
    (SELECT coalesce(json_agg(t), '[]') FROM (
      SELECT tenant AS id, sum(backlog) AS backlog, sum(failures) AS failures, count(*) FILTER (WHERE failures > 0) AS failing,
        count(*) FILTER (WHERE counts) AS troubled
      FROM troubled GROUP BY 1 HAVING bool_or(counts) ORDER BY sum(backlog + failures) DESC, 1 LIMIT ${CANDIDATES}) t) AS tenants`;

const DETAILS = `
  SELECT (SELECT failing_since FROM delivery.health WHERE subscription_id = s.id), head.queued_at, head.last_error
  FROM unnest($1::text[]) WITH ORDINALITY s(id, n)
    LEFT JOIN LATERAL (SELECT * FROM delivery.queue WHERE lane = ${laneOf('s.id')} AND ${BY_SUBSCRIPTION} ORDER BY id LIMIT 1) head ON true
  ORDER BY n`;

interface Burden {
  id: string;
  backlog: number;
  failures: number;
}

interface Worst {
  count: number;
  oldest: number | null;
  subscriptions: (Burden & { tenant: string; activation: number | null })[];
  tenants: (Burden & { failing: number; troubled: number })[];
}

function worstFirst<Each extends Burden>(all: Each[]): Each[] {
  return all.sort((a, b) => b.backlog + b.failures - a.backlog - a.failures).slice(0, SHOWN);
}

/** Takes back the failures of subscriptions that have been deleted or enabled since. */
function weedOut({ subscriptions, tenants }: Worst, directory: Snapshot): void {
  for (const one of subscriptions) {
    const tenant = tenants.find(({ id }) => id === one.tenant);
    if (one.failures === 0 || directory.subscription(one.id)?.activation === one.activation) continue;
    if (tenant) {
      tenant.failures -= one.failures;
      tenant.failing--;
      if (one.backlog === 0) tenant.troubled--;
    }
    one.failures = 0;
  }
}

async function described(
  database: Database,
  directory: Snapshot,
  worst: Burden[],
): Promise<SubscriptionInTrouble[]> {
  type Row = { failing_since: Date | null; queued_at: Date | null; last_error: string | null };
  const rows = await database.rows<Row>(DETAILS, [worst.map(({ id }) => id)]);
  return worst.flatMap(({ id, backlog, failures }, place) => {
    const [subscription, row] = [directory.subscription(id), rows[place]!];
    if (!subscription) return [];
    return {
      id,
      tenant: subscription.tenant,
      name: subscription.name,
      url: subscription.url,
      status: healthStatus(subscription.enabled, failures),
      consecutiveFailures: failures,
      failingSince: (failures > 0 && row.failing_since?.toISOString()) || null,
      backlog,
      oldestAt: row.queued_at?.toISOString() ?? null,
      lastError: row.last_error,
    };
  });
}

/** Worst off are those with the most waiting deliveries and failures in a row, taken together. */
export async function findTrouble(
  database: Database,
  directory: Snapshot,
): Promise<Pick<Overview, 'backlog' | 'tenants' | 'subscriptions'>> {
  const [{ share }] = (await database.rows(SHARE_TO_READ)) as [{ share: number | null }];
  const query = worstIn(share === null ? START_OF_QUEUE : SAMPLE_OF_QUEUE);
  const [worst] = (await database.rows(query, [share ?? 1, new Date(Date.now() - LATE_MS)])) as [Worst];
  weedOut(worst, directory);
  const live = worst.subscriptions.filter(
    ({ id, backlog, failures }) => backlog + failures > 0 && directory.subscription(id),
  );
  const subscriptions = await described(database, directory, worstFirst(live));
  const ages = [worst.oldest, ...subscriptions.map(({ oldestAt }) => oldestAt)].flatMap((at) =>
    at ? new Date(at).toISOString() : [],
  );
  return {
    backlog: { count: worst.count, estimated: (share ?? 1) < 1, oldestAt: ages.sort()[0] ?? null },
    tenants: worstFirst(worst.tenants.filter(({ id, troubled }) => troubled > 0 && directory.tenant(id))).map(
      ({ id, failing, backlog }) => ({
        id,
        name: directory.tenant(id)?.name ?? null,
        failingSubscriptions: failing,
        backlog,
      }),
    ),
    subscriptions,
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
