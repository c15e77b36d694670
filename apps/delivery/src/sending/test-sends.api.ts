import { Directory, whyCannotSend, type Snapshot } from '#directory';
import { attributeProblem, type WebhookEvent } from '#events';
import { sortableId } from '#ids';
import { stringifyJson } from '#json';
import { Database } from '#postgres';
import { invalidField, notFound, Refusal } from '#refusals';
import { contentHash } from '#routing';
import { RpcApi, type Ask, type TestResult, type TestSendsApi } from '#rpc';
import { Settings } from '#settings';
import { idSuffix, publicId } from '../queue/delivery-ids.js';
import { laneOf } from '../queue/sql.js';
import { storedForm } from './forms.js';
import { Sender } from './sender.js';

function testData(directory: Snapshot, type: string, subscriptionId: string): Buffer {
  const example = directory.eventType(type)?.example;
  return Buffer.from(stringifyJson(example ?? { test: true, subscriptionId }));
}

/** Sends one made-up event now, past the queue and the filter. It is logged, but touches neither health nor stats. */
@RpcApi('tests')
export class TestSends implements TestSendsApi {
  constructor(
    private readonly directory: Directory,
    private readonly sender: Sender,
    private readonly database: Database,
    private readonly settings: Settings,
  ) {}

  async send({ tenant, id, eventType: type }: Ask<TestSendsApi['send']>): Promise<TestResult> {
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

    const now = new Date();
    const ref = sortableId(now.getTime());
    const delivery = ref + idSuffix(subscription.number);
    const event: WebhookEvent = {
      id: `evt_${ref}`,
      type,
      tenant,
      timestamp: now.toISOString(),
      data: testData(directory, type, id),
    };
    // The event first: with PostgreSQL away, nothing is sent that could not be logged.
    await this.database.change(
      `INSERT INTO delivery.events (received_at, is_test, tenant, id, ref, type, timestamp, hash, data)
       VALUES ($1, true, $2, $3, $4, $5, $6, $7, $8)`,
      [now, tenant, event.id, ref, type, event.timestamp, contentHash(event), event.data],
    );
    const { attempt, dialect } = await this.sender.send(subscription, [{ delivery, number: 1, event }]);
    const { ok, ms, status = null, error = null, reply = null } = attempt;
    await this.database.change(
      `WITH attempt AS (
         INSERT INTO delivery.attempts (at, number, duration_ms, status_code, delivery_id, error, response_body)
         VALUES ($1, 1, $2, $3, $4, $5, $6)
       )
       INSERT INTO delivery.finished (created_at, updated_at, attempt_count, last_status_code, id, last_error,
         tenant, subscription_id, event_id, dead_reason, dialect, lane)
       VALUES ($1, $1, 1, $3, $4, $5, $7, $8, $9, $10, $11, ${laneOf('$8')})`,
      [
        now,
        ms,
        status,
        delivery,
        error,
        reply,
        tenant,
        id,
        event.id,
        ok ? null : 'attempts_exhausted',
        storedForm(subscription, dialect),
      ],
    );
    return {
      ok,
      statusCode: status,
      durationMs: ms,
      error,
      sentAt: event.timestamp,
      deliveryId: publicId(delivery),
    };
  }
}
