import type { DeadReason } from '#contracts';
import { Columns, epochMs, routine, time } from '#postgres';
import { firstIdAt, HOUR } from '#values';
import { eventWithRef, isInOpenPeriod, READ_OPEN_PERIODS, refIn } from '../log-tables.js';
import type { Alias } from './aliases.js';
import type { Claimed } from './claim.js';
import type { AttemptMessage, OutboxMessage } from './outbox-messages.js';
import { hasSucceededBefore, inLineOf, ticketToLook } from './sql.js';
import { takeTurns } from './take-turns.js';
import { countUsage } from './usage.js';

export interface Attempt {
  at: number;
  ms: number;
  /** Undefined if the receiver asked for a wait, which counts neither way. */
  ok: boolean | undefined;
  status?: number;
  error?: string;
  reply?: string;
  /** Of the request: see `sending/details.ts`. */
  details?: string;
}

/** Where a delivery stands after an attempt. With neither an ending nor a due time, its claim is just given back. */
export interface Verdict {
  ending?: 'succeeded' | DeadReason;
  step?: number;
  dueAt?: number;
  scheduledAt?: number;
  notBefore?: number;
}

/** What became of a claim. */
export interface Result extends Partial<Attempt>, Verdict {
  tenant: string;
  id: string;
  token: string;
  dialect?: string;
  activation?: number;
  /** The subscription was enabled again or moved since the request left, so this says nothing of its health. */
  outdated?: boolean;
  /** Only in a run: the id of the delivery that is held behind this one, or empty if there is none. */
  next?: string;
  /** Stored with the result, or not at all. */
  outbox?: OutboxMessage[];
  aliases?: Alias[];
  /** Of the data as it was sent, if a plan or a downgrade has changed that. */
  sentBytes?: number;
  /** If it goes on waiting, and a later one may supersede it. */
  line?: [tenant: string, subscription: string, key: string];
  /** Only if attempts are published. */
  published?: AttemptMessage;
}

/** As it stands, it releases the claim. It is filled in place: spreading objects took a twentieth of the process's time. */
export function resultFor({ tenant, id, token }: Pick<Result, 'tenant' | 'id' | 'token'>): Result {
  return { tenant, id, token };
}

export function placedInRun(result: Result, { next, isFollower }: Claimed): Result {
  if (next ?? isFollower) result.next = next?.id ?? '';
  return result;
}

/** The health of a subscription that is failing, or was until now. */
export interface Streak {
  subscription: string;
  activation: number;
  failures: number;
  failingSince: number | null;
  announced: boolean;
  disableRequested: boolean;
  /** A request has succeeded since its owner was told that it fails. */
  mended: boolean;
}

export const RESULT_COLUMNS = new Columns<Result>('r_', {
  tenant: ['text', (result) => result.tenant],
  id: ['text', (result) => result.id],
  token: ['text', (result) => result.token],
  at: ['float8', (result) => result.at],
  ms: ['int4', (result) => result.ms],
  ok: ['bool', (result) => result.ok],
  status: ['int4', (result) => result.status],
  error: ['text', (result) => result.error],
  reply: ['text', (result) => result.reply],
  details: ['text', (result) => result.details],
  ending: ['text', (result) => result.ending],
  step: ['int4', (result) => result.step],
  due_at: ['float8', (result) => result.dueAt],
  scheduled_at: ['float8', (result) => result.scheduledAt],
  not_before: ['float8', (result) => result.notBefore],
  dialect: ['text', (result) => result.dialect],
  activation: ['int4', (result) => result.activation],
  outdated: ['bool', (result) => result.outdated],
  sent_bytes: ['int4', (result) => result.sentBytes],
  next: ['text', (result) => result.next],
  outbox: ['text', ({ outbox }) => outbox && JSON.stringify(outbox)],
});

/** Band n holds the attempts that took from limit n - 1 up to limit n. Stored rows name these, so never change one. */
export const LATENCY_BANDS_MS = [2, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000, 30_000, 60_000];

/** Less than the shortest retention, so that no result is written to a period that is being dropped. */
const TIMELY_MS = 12 * HOUR;

export function oldestTimelyId(now: number): string {
  return firstIdAt(now - TIMELY_MS);
}

/** Nobody wanted these endings. A test is owed to nobody, and nor is what has arrived once. */
const OWE_GIVEN_UP = `
  INSERT INTO delivery.owed (at, is_skipped, tenant, id, subscription_id)
  SELECT p_now, false, q.tenant, q.id, q.subscription_id FROM unnest(r_tenant, r_id, r_token, r_ending) r(tenant, id, token, ending),
    LATERAL (SELECT * FROM delivery.queue q WHERE q.tenant = r.tenant AND q.id = r.id AND q.claim = r.token::uuid LIMIT 1) q
  WHERE r.ending = ANY (given_up) AND NOT ${hasSucceededBefore('q.id')}
    AND (${eventWithRef('is_test', 'q.tenant', refIn('q.id'))}) IS NOT TRUE
  ON CONFLICT DO NOTHING`;

const STAYS_DISABLED = 'h.disable_requested AND excluded.activation <= h.activation';
const RESTARTS = `(excluded.activation > h.activation OR excluded.last_success_at IS NOT NULL)`;

/**
 * Stores attempts, ends or reschedules their deliveries, and lets the next of each key go. A result
 * counts only while its row holds its token, so storing a batch twice does no harm. A delivery whose id is below
 * `p_recent` is kept for the whole retention from now.
 */
export const recordResults = routine(
  'delivery.record_results',
  `(${RESULT_COLUMNS.parameters}, p_now timestamptz, p_recent text) RETURNS json LANGUAGE plpgsql AS $$
  DECLARE streaks json; freed_subscriptions text[]; freed_keys text[]; freed_after bigint[]; freed_at timestamptz[]; freed_runs bool[];
    given_up text[] := '{attempts_exhausted,max_age_reached,refused_by_receiver,set_aside}'; tickets jsonb[];
    log_since text COLLATE "C"; log_until text COLLATE "C";
  BEGIN
    ${READ_OPEN_PERIODS};
    IF r_ending && given_up THEN ${OWE_GIVEN_UP}; END IF;
    WITH held AS MATERIALIZED (
      SELECT r.*, ${time('r.at')} AS sent_at, q.place, q.lane, q.subscription_id, q.order_key, q.created_at, q.queued_at, q.displaced, q.bytes,
        CASE WHEN q.displaced THEN 0 WHEN q.due_at IS NOT NULL THEN q.seq END AS line_after,
        q.attempt_count + (r.at IS NOT NULL)::int AS attempt_count,
        CASE WHEN r.at IS NULL THEN q.last_status_code ELSE r.status END AS last_status_code,
        CASE WHEN r.at IS NULL THEN q.last_error ELSE r.error END AS last_error,
        coalesce(r.dialect, q.dialect) AS last_dialect,
        q.id <= p_recent OR NOT ${isInOpenPeriod('q.id')} AS is_kept
      FROM (${RESULT_COLUMNS.rows}) r,
        LATERAL (SELECT ctid AS place, * FROM delivery.queue q WHERE q.tenant = r.tenant AND q.id = r.id AND q.claim = r.token::uuid LIMIT 1) q
    ), removed AS (
      DELETE FROM delivery.queue q USING held h WHERE q.ctid = h.place AND h.ending IS NOT NULL
    ), ended AS (
      INSERT INTO delivery.delivery_log (is_kept, created_at, updated_at, sent_at, duration_ms, attempt_count, last_status_code, tenant, id,
        subscription_id, dead_reason, last_error, response_body, details, dialect)
      SELECT is_kept, created_at, p_now, sent_at, ms, attempt_count, last_status_code, tenant, id,
        subscription_id, nullif(ending, 'succeeded'), last_error, reply, details, last_dialect
      FROM held WHERE ending IS NOT NULL
    ), waiting AS (
      UPDATE delivery.queue q SET claim = NULL, claim_until = NULL, displaced = NULL, updated_at = p_now, attempt_count = h.attempt_count,
        last_status_code = h.last_status_code, last_error = h.last_error, dialect = h.last_dialect,
        first_attempt_at = coalesce(q.first_attempt_at, CASE WHEN h.ok IS NOT NULL THEN h.sent_at END), step = coalesce(h.step, q.step),
        due_at = CASE WHEN h.displaced IS NULL THEN coalesce(${time('h.due_at')}, q.due_at) END,
        scheduled_at = coalesce(${time('h.scheduled_at')}, q.scheduled_at),
        not_before = coalesce(${time('h.not_before')}, q.not_before)
      FROM held h WHERE q.ctid = h.place AND h.ending IS NULL
    ), attempted AS (
      INSERT INTO delivery.attempts (at, number, duration_ms, status_code, delivery_id, error, response_body, details, dialect)
      SELECT sent_at, attempt_count, ms, status, id, error, reply, details, dialect FROM held WHERE at IS NOT NULL AND ending IS NULL
    ), outboxed AS (
      INSERT INTO delivery.outbox (message) SELECT jsonb_array_elements(outbox::jsonb) FROM held WHERE outbox IS NOT NULL
    ), counted AS (
      INSERT INTO delivery.stats AS s (tenant, subscription_id, at, band, duration_ms, succeeded, failed, dead)
      SELECT tenant, subscription_id, date_trunc('minute', p_now), width_bucket(coalesce(ms, 0), ARRAY[${LATENCY_BANDS_MS.join()}]),
        coalesce(sum(ms), 0), count(*) FILTER (WHERE ok), count(*) FILTER (WHERE NOT ok), count(*) FILTER (WHERE ending NOT IN ('succeeded', 'superseded'))
      FROM held WHERE ok IS NOT NULL OR ending IS NOT NULL GROUP BY 1, 2, 4
      ON CONFLICT (tenant, subscription_id, at, band) DO UPDATE SET duration_ms = s.duration_ms + excluded.duration_ms,
        succeeded = s.succeeded + excluded.succeeded, failed = s.failed + excluded.failed, dead = s.dead + excluded.dead
    ), used AS (
      ${countUsage('0, count(*) FILTER (WHERE attempt_count = 1), count(*), coalesce(sum(coalesce(sent_bytes, bytes)), 0) FROM held WHERE at IS NOT NULL')}
    ), judged AS (
      INSERT INTO delivery.health AS h (subscription_id, tenant, activation, woken_activation, failures, failing_since,
        delivery_count, last_success_at, last_failure_at, paced_at, paced_until)
      SELECT subscription_id, tenant, max(activation), max(activation),
        count(*) FILTER (WHERE in_streak), min(sent_at) FILTER (WHERE in_streak), count(*) FILTER (WHERE attempt_count = 1),
        max(sent_at) FILTER (WHERE ok AND outdated IS NULL), max(sent_at) FILTER (WHERE NOT ok),
        max(p_now) FILTER (WHERE ok IS NULL), ${time('max(not_before) FILTER (WHERE ok IS NULL)')}
      FROM (
        SELECT subscription_id, tenant, activation, attempt_count, sent_at, ok, outdated, not_before, NOT ok AND outdated IS NULL AND
          n > coalesce(max(n) FILTER (WHERE ok AND outdated IS NULL) OVER (PARTITION BY lane), 0) AS in_streak
        FROM held WHERE at IS NOT NULL
      ) attempts GROUP BY 1, 2
      ON CONFLICT (subscription_id) DO UPDATE SET
        activation = greatest(h.activation, excluded.activation),
        failures = excluded.failures + CASE WHEN ${RESTARTS} THEN 0 ELSE h.failures END,
        failing_since = CASE WHEN ${RESTARTS} THEN excluded.failing_since ELSE coalesce(h.failing_since, excluded.failing_since) END,
        announced = h.announced AND excluded.activation <= h.activation,
        disable_requested = ${STAYS_DISABLED},
        mended = h.mended OR h.alerted AND excluded.last_success_at IS NOT NULL AND NOT (${STAYS_DISABLED}),
        delivery_count = h.delivery_count + excluded.delivery_count,
        last_success_at = greatest(h.last_success_at, excluded.last_success_at),
        last_failure_at = greatest(h.last_failure_at, excluded.last_failure_at),
        paced_at = greatest(h.paced_at, excluded.paced_at),
        paced_until = CASE WHEN excluded.paced_until IS NULL AND excluded.last_success_at > h.paced_at
          THEN least(h.paced_until, excluded.last_success_at) ELSE greatest(h.paced_until, excluded.paced_until) END
      RETURNING subscription_id AS subscription, activation, failures, ${epochMs('failing_since')}::bigint AS "failingSince",
        announced, disable_requested AS "disableRequested", mended
    )
    SELECT (SELECT json_agg(judged) FROM judged WHERE failures > 0 OR announced OR mended),
      array_agg(subscription_id), array_agg(order_key), array_agg(after), array_agg(at), array_agg(is_run),
      array_agg(${ticketToLook('tenant', 'subscription_id')}) FILTER (WHERE has_yielded)
    INTO streaks, freed_subscriptions, freed_keys, freed_after, freed_at, freed_runs, tickets FROM (
      SELECT tenant, subscription_id, order_key, coalesce(min(line_after), 0) AS after, max(queued_at) AS at,
        bool_or(next IS NOT NULL) AS is_run, bool_or(displaced AND ending IS NULL) AS has_yielded
      FROM held WHERE displaced OR ending IS NOT NULL AND order_key IS NOT NULL AND (line_after > 0 OR ending NOT IN ('cancelled', 'superseded') OR at IS NOT NULL)
      GROUP BY order_key, subscription_id, tenant
    ) lines;
    IF tickets IS NOT NULL THEN INSERT INTO delivery.outbox (message) SELECT unnest(tickets); END IF;
    IF freed_keys IS NOT NULL THEN
      -- The next of each line is due since both were queued, so that it keeps its place among other keys' deliveries.
      -- Where the head has ended, the search starts there, past the index entries of all that went before.
      WITH next AS MATERIALIZED (
        SELECT head.ctid AS place, k.*, k.is_run AND head.requeued IS TRUE AS has_cut_in
        FROM unnest(freed_subscriptions, freed_keys, freed_after, freed_at, freed_runs) AS k(subscription, order_key, after, at, is_run),
          LATERAL (
            SELECT q.ctid, q.due_at, q.requeued FROM delivery.queue q
            WHERE ${inLineOf('k.subscription', 'k.order_key')} AND q.seq >= k.after ORDER BY q.seq LIMIT 1
          ) head WHERE head.due_at IS NULL
      ), freed AS (
        UPDATE delivery.queue q SET due_at = least(greatest(queued_at, next.at), p_now) FROM next WHERE q.ctid = next.place AND NOT has_cut_in
      )
      SELECT array_agg(subscription), array_agg(order_key) INTO freed_subscriptions, freed_keys FROM next WHERE has_cut_in;
    END IF;
    IF freed_keys IS NOT NULL THEN
      -- A row has been queued again ahead of the rest of a run. The run keeps the turn for as long as it is held.
      UPDATE delivery.queue q SET due_at = p_now FROM unnest(r_tenant, r_next, r_token) r(tenant, id, token)
      WHERE q.tenant = r.tenant AND q.id = r.id AND q.claim = r.token::uuid AND q.due_at IS NULL;
      PERFORM ${takeTurns.name}(freed_subscriptions, freed_keys, p_now);
    END IF;
    RETURN streaks;
  END $$`,
);
