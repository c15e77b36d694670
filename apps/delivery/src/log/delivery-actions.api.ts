import { RpcApi, type DeliveryView, type One, type RetriesApi } from '#contracts';
import { canSend, Directory, whyCannotSend } from '#directory';
import { Database } from '#postgres';
import { Refusal } from '#values';
import { erasedRefusal } from '../intake/erased.js';
import { Ownership } from '../intake/ownership.js';
import { cancel } from '../queue/cancel.js';
import { Outbox } from '../recovery/outbox.js';
import { OwnerRequests } from '../recovery/owner-requests.js';
import { findDelivery } from './search/deliveries.api.js';
import { deliveryView, waitsBehindKey } from './search/delivery-rows.js';

function inFlight(): Refusal {
  const message = 'The delivery is being sent right now. Wait for its result.';
  return new Refusal('conflict', 'delivery_in_flight', message);
}

/** What a user can do to one delivery. */
@RpcApi('retries')
export class DeliveryActions implements RetriesApi {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly ownership: Ownership,
    private readonly owners: OwnerRequests,
    private readonly outbox: Outbox,
  ) {}

  async retry({ tenant, id }: One): Promise<DeliveryView> {
    const row = await findDelivery(this.database, { tenant, id });
    const directory = await this.directory.catchUp();
    const subscription = directory.subscription(row.subscription_id);
    if (row.is_erased) throw erasedRefusal();
    if (!subscription || !canSend(subscription)) {
      const reason = subscription ? whyCannotSend(subscription) : 'The subscription has been deleted.';
      throw new Refusal('conflict', 'subscription_cannot_send', reason);
    }
    if (row.status === 'sending') throw inFlight();
    if (row.status === 'pending' || waitsBehindKey(row)) {
      const behind =
        row.due_at === null ? ' behind an earlier event with the same key. Retry or cancel that one.' : '.';
      throw new Refusal('conflict', 'delivery_waiting', `The delivery is waiting its turn${behind}`);
    }
    await this.owners.send({
      kind: 'retry',
      tenant,
      subscription: subscription.id,
      delivery: row.id,
      attemptCount: row.attempt_count,
    });
    return deliveryView(row, directory);
  }

  /** One that is cancelled already is no error, so a call whose answer was lost can be made again. */
  async cancel({ tenant, id }: One): Promise<DeliveryView> {
    const found = await findDelivery(this.database, { tenant, id });
    const place = this.ownership.placeOf(found.subscription_id);
    const { isAnyLeft } = await cancel(this.database, { place, tenant, ids: [found.id] });
    if (isAnyLeft) throw inFlight();
    this.outbox.wake();
    const row = await findDelivery(this.database, { tenant, id });
    if (row.dead_reason === 'cancelled') return deliveryView(row, this.directory.snapshot);
    const ending = row.status === 'succeeded' ? 'succeeded' : 'been given up';
    throw new Refusal(
      'conflict',
      'delivery_finished',
      `The delivery has ${ending}, so there is nothing to cancel.`,
    );
  }
}
