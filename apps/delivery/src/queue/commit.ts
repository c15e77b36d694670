import { routine, time, type Database } from '#postgres';
import type { Arrival } from '../intake/arrivals.js';
import { checkCount, lockPartition } from '../intake/partition-locks.js';
import { SERVER_MARK } from '../intake/stored-offsets.js';
import type { Watermarks } from '../intake/watermarks.js';
import type { ClaimRequest } from '../scheduling/types.js';
import { storeAliases } from './aliases.js';
import { cancelAgain } from './cancel.js';
import { claim, claimArgument, type ClaimRow } from './claim.js';
import { attemptsMessage, type OutboxMessage } from './outbox-messages.js';
import { oldestTimelyId, recordResults, RESULT_COLUMNS, type Result, type Streak } from './record-results.js';
import { PAYLOAD_COLUMNS } from './shared-payloads.js';
import { INDEX_LOOKUPS_ONLY } from './sql.js';
import { linesOf, supersede } from './supersede.js';
import { arrivalArguments, EVENT_COLUMNS, OWED_COLUMNS, takeIn } from './take-in.js';

/** Everything that a process has to write at one moment. It takes one round trip and one commit. */
export interface Commit {
  owner: string;
  server: string;
  token: string;
  unanswered: string[];
  now: number;
  partitionCount: number;
  /** The partitions of the results, and of the subscriptions that arrivals are owed to, whoever owns those now. */
  touched: number[];
  /** The partitions of the arrivals and claims. If one has another owner, only the results are stored. */
  owned: number[];
  results: Result[];
  arrivals: Arrival[];
  watermarks: { partition: number; watermarks: Watermarks }[];
  claims: ClaimRequest[];
  /** For the outbox. They are stored with the results. */
  outbox: OutboxMessage[];
}

export interface CommitAnswer {
  lost: number[] | null;
  streaks: Streak[] | null;
  conflicts: number[] | null;
  claims: ClaimRow[] | null;
}

/** Its planner settings hold for the routines that it calls. */
export const commitRoutine = routine(
  'delivery.commit',
  `(p_owner uuid, p_server text, p_token uuid, p_unanswered uuid[], p_now_ms float8, p_recent text, p_count int, p_locks int[], p_owned int[], ${RESULT_COLUMNS.parameters},
    ${EVENT_COLUMNS.parameters}, ${OWED_COLUMNS.parameters}, ${PAYLOAD_COLUMNS.parameters}, p_watermarks jsonb, p_claims jsonb, p_outbox jsonb,
    p_aliases jsonb, p_lines jsonb) RETURNS json ${INDEX_LOOKUPS_ONLY} AS $$
  DECLARE
    moment timestamptz := ${time('p_now_ms')};
    lost int[]; streaks json; conflicts int[]; claims json;
  BEGIN
    PERFORM ${lockPartition('p')} FROM unnest(p_locks) p;
    ${checkCount('p_count')};
    SELECT array_agg(partition) INTO lost FROM delivery.partitions WHERE partition = ANY (p_owned) AND owner <> p_owner;
    IF p_server <> ${SERVER_MARK} THEN lost := nullif(p_owned, '{}'); END IF;
    IF r_id IS NOT NULL THEN streaks := ${recordResults.name}(${RESULT_COLUMNS.names}, moment, p_recent); END IF;
    IF p_outbox <> '[]' THEN INSERT INTO delivery.outbox (message) SELECT jsonb_array_elements(p_outbox); END IF;
    IF p_aliases IS NOT NULL THEN ${storeAliases('p_aliases')}; END IF;
    IF lost IS NULL AND e_id IS NOT NULL THEN
      conflicts := ${takeIn.name}(${EVENT_COLUMNS.names}, ${OWED_COLUMNS.names}, ${PAYLOAD_COLUMNS.names}, moment);
      IF EXISTS (SELECT FROM delivery.withdrawn WHERE is_cancelled) THEN
        PERFORM ${cancelAgain.name}(ARRAY(SELECT ref || suffix FROM unnest(o_ref, o_suffix) o(ref, suffix)), moment, p_recent);
      END IF;
      UPDATE delivery.partitions p SET watermarks = m.watermarks
      FROM jsonb_to_recordset(p_watermarks) AS m(partition int, watermarks jsonb) WHERE p.partition = m.partition;
    END IF;
    IF p_lines IS NOT NULL THEN PERFORM ${supersede.name}(p_lines, moment, p_recent); END IF;
    IF lost IS NULL AND p_claims <> '[]' THEN claims := ${claim.name}(p_claims, p_token, p_unanswered, moment); END IF;
    RETURN json_build_object('lost', lost, 'streaks', streaks, 'conflicts', conflicts, 'claims', claims);
  END $$`,
);

export function commit(database: Database, work: Commit): Promise<CommitAnswer> {
  const { owner, token, unanswered, now, touched, owned, results, arrivals, watermarks, claims, outbox } =
    work;
  // In rising order, so that two processes cannot deadlock.
  const locks = [...new Set([...touched, ...owned])].sort((a, b) => a - b);
  const aliases = results.flatMap((result) => result.aliases ?? []);
  const lines = linesOf(arrivals, results);
  const attempts = results.flatMap((result) => result.published ?? []);
  return database.call(commitRoutine, [
    owner,
    work.server,
    token,
    unanswered,
    now,
    oldestTimelyId(now),
    work.partitionCount,
    locks,
    [...new Set(owned)],
    ...RESULT_COLUMNS.encode(results),
    ...arrivalArguments(arrivals),
    JSON.stringify(watermarks),
    claimArgument(claims),
    JSON.stringify(attempts.length > 0 ? [...outbox, attemptsMessage(attempts, now)] : outbox),
    aliases.length > 0 ? JSON.stringify(aliases) : null,
    lines.length > 0 ? JSON.stringify(lines) : null,
  ]);
}
