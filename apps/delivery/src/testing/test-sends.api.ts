import { randomUUID } from 'node:crypto';
import { RpcApi, type Ask, type TestResult, type TestSendsApi } from '#contracts';
import { isPulled } from '#destinations';
import { Directory, whyCannotSend, type Snapshot, type Subscription } from '#directory';
import { attributeProblem, contentHash, type TrackedEvent, type WebhookEvent } from '#events';
import { versionFor } from '#filter';
import { Database } from '#postgres';
import { Settings } from '#settings';
import {
  clock,
  formatDuration,
  invalidField,
  notFound,
  pause,
  Refusal,
  sortableId,
  stringifyJson,
  type Json,
} from '#values';
import { idSuffix, publicId } from '../delivery-ids.js';
import { storeAliases } from '../queue/aliases.js';
import { readAttempts } from '../queue/attempts.js';
import { attemptsMessage } from '../queue/outbox-messages.js';
import { laneOf, ticketToLook } from '../queue/sql.js';
import { Outbox } from '../recovery/outbox.js';
import { CLAIM_SLACK_MS } from '../scheduling/scheduler.js';
import { storedForm } from '../sending/forms.js';
import { aliasesOf, attemptMessage } from '../sending/references.js';
import { Sender } from '../sending/sender.js';
import { Shapes } from '../sending/shapes.js';
import { termsIn } from '../terms.js';

/**
 * The delivery is stored with its event, already claimed. A receiver may publish the event before it answers, and
 * intake must then know this delivery. If the process dies, the claim lapses and the queue sends it.
 */
const BEGIN = `
  WITH event AS (
    INSERT INTO delivery.event_log (received_at, is_kept, is_test, tenant, id, ref, type, timestamp, hash, data, data_version)
    VALUES ($1, true, true, $2, $3, $4, $5, $6, $7, $8, $13)
  ), known AS (INSERT INTO delivery.event_ids (tenant, id, ref) VALUES ($2, $3, $4))
  INSERT INTO delivery.queue (created_at, updated_at, queued_at, due_at, tenant, event_id, id, subscription_id, lane, claim, claim_until, bytes)
  VALUES ($1, $1, $1, $1, $2, $3, $9, $10, ${laneOf('$10')}, $11, $12, octet_length($8))`;

const FINISH = `
  WITH held AS (
    DELETE FROM delivery.queue WHERE tenant = $1 AND id = $2 AND claim = $3 RETURNING *
  ), aliased AS (${storeAliases('$12')}
  ), published AS (
    INSERT INTO delivery.outbox (message) SELECT $13::jsonb FROM held WHERE $13 IS NOT NULL
  )
  INSERT INTO delivery.delivery_log (is_kept, created_at, updated_at, attempt_count, tenant, id, subscription_id,
    duration_ms, last_status_code, last_error, response_body, dead_reason, dialect, details, sent_at)
  SELECT true, created_at, created_at, 1, tenant, id, subscription_id, $4, $5, $6, $7, $8, $9, $10, $11::timestamptz FROM held`;

const TELL_OWNER = `INSERT INTO delivery.outbox (message) SELECT ${ticketToLook('$1::text', '$2::text')} FROM (SELECT $3::timestamptz AS p_now) moment`;

/** How long a test waits to be pulled and answered. */
const PULL_PATIENCE_MS = 5000;

/** The catalog's example is of the newest version. Data that a user gives is taken to be in their own. */
export function sampleOf(
  directory: Snapshot,
  type: string,
  subscription: Subscription,
  given?: Json,
): Pick<WebhookEvent, 'data' | 'dataVersion'> {
  const known = directory.eventType(type);
  const example = given === undefined ? (known?.example ?? undefined) : undefined;
  const version = known?.versions?.at(example === undefined ? versionFor(known, subscription) : -1);
  const data = given === undefined ? (example ?? { test: true, subscriptionId: subscription.id }) : given;
  return { data: Buffer.from(stringifyJson(data)), dataVersion: version?.dataVersion };
}

/** Sends one made-up event now, past the queue and the filter. It is logged, but touches neither health nor stats. */
@RpcApi('tests')
export class TestSends implements TestSendsApi {
  constructor(
    private readonly directory: Directory,
    private readonly shapes: Shapes,
    private readonly sender: Sender,
    private readonly database: Database,
    private readonly outbox: Outbox,
    private readonly settings: Settings,
  ) {}

  async send({ tenant, id, eventType: type, data }: Ask<TestSendsApi['send']>): Promise<TestResult> {
    const problem = attributeProblem('type', type, this.settings);
    if (problem !== undefined) throw invalidField('eventType', problem);
    const directory = await this.directory.catchUp();
    const subscription = directory.subscription(id);
    if (subscription?.tenant !== tenant) throw notFound('subscription', id);
    // A disabled one may be tested, to see whether it is worth enabling.
    if (subscription.verification === 'pending' || subscription.verification === 'failed') {
      throw new Refusal(
        'conflict',
        'subscription_cannot_send',
        whyCannotSend({ ...subscription, enabled: true }),
      );
    }

    const now = clock.date();
    const ref = sortableId(now.getTime());
    const delivery = ref + idSuffix(subscription.number);
    const event: TrackedEvent = {
      id: `evt_${ref}`,
      type,
      tenant,
      timestamp: now.toISOString(),
      ...sampleOf(directory, type, subscription, data),
      isTest: true,
    };
    const shaped = await this.shapes.orRefuse(subscription, event);
    const [claim, until] = isPulled(subscription)
      ? [null, null]
      : [randomUUID(), new Date(now.getTime() + termsIn(directory, subscription).timeoutMs + CLAIM_SLACK_MS)];
    // With PostgreSQL away, nothing is sent that could not be logged.
    const ofEvent = [now, tenant, event.id, ref, type, event.timestamp, contentHash(event), event.data];
    await this.database.change(BEGIN, [...ofEvent, delivery, id, claim, until, event.dataVersion]);
    const sent = { sentAt: event.timestamp, deliveryId: publicId(delivery) };
    if (claim === null)
      return { statusCode: null, ...(await this.#awaitPull(subscription, delivery)), ...sent };
    const item = { delivery, number: 1, ...shaped };
    const outcome = await this.sender.send(subscription, [item]);
    const { attempt, dialect, withheld } = outcome;
    const { ok = false, ms, status = null, error = null, reply = null, details = null } = attempt;
    const reason = withheld === 'cancelled' ? withheld : 'attempts_exhausted';
    const ending = [ok ? null : reason, storedForm(subscription, dialect), details, new Date(attempt.at)];
    const aliases = JSON.stringify(aliasesOf([item], outcome) ?? []);
    const isPublished = this.settings.publishAttempts && !withheld;
    const published = isPublished
      ? JSON.stringify(attemptsMessage([attemptMessage(subscription, item, outcome)], attempt.at))
      : null;
    await this.database.change(FINISH, [
      tenant,
      delivery,
      claim,
      ms,
      status,
      error,
      reply,
      ...ending,
      aliases,
      published,
    ]);
    return { ok, statusCode: status, durationMs: ms, error, ...sent };
  }

  /** Nobody can be made to fetch it now, so it waits in the queue as any delivery does. */
  async #awaitPull(
    { tenant, id }: Subscription,
    delivery: string,
  ): Promise<Pick<TestResult, 'ok' | 'durationMs' | 'error'>> {
    await this.database.change(TELL_OWNER, [tenant, id, clock.date()]);
    this.outbox.wake();
    for (let waitedMs = 0; waitedMs < PULL_PATIENCE_MS; waitedMs += 100) {
      await pause(100);
      const [first] = await readAttempts(this.database, [{ tenant, delivery, attemptCount: 1 }]);
      if (first) return { ok: first.error === null, durationMs: first.duration_ms, error: first.error };
    }
    const error = `No consumer has acknowledged it within ${formatDuration(PULL_PATIENCE_MS)}. It waits for the next pull.`;
    return { ok: false, durationMs: PULL_PATIENCE_MS, error };
  }
}
