import { Injectable } from '@nestjs/common';
import { Database, isRowFault } from '#postgres';
import type { RetryRequest } from '#routing';
import { refOf } from '../delivery-ids.js';
import { hasRef } from '../log-tables.js';
import { Inbox } from '../intake/inbox.js';
import { Scheduler } from '../scheduling/scheduler.js';
import { Ownership } from '../intake/ownership.js';
import { SetAside } from '../intake/set-aside.js';
import { retryNow } from '../queue/requeue.js';

/** The owner's half of a manual retry. */
@Injectable()
export class ManualRetries {
  constructor(
    private readonly database: Database,
    private readonly ownership: Ownership,
    private readonly scheduler: Scheduler,
    private readonly setAside: SetAside,
    inbox: Inbox,
  ) {
    inbox.on('retry', (request, origin) => this.#apply(request, origin));
  }

  async #apply(request: RetryRequest, origin: string): Promise<void> {
    const { tenant, subscription, delivery, attemptCount } = request;
    const place = this.ownership.placeOf(subscription);
    const query = `SELECT id FROM delivery.all_events e WHERE tenant = $1 AND ${hasRef('$2')}`;
    const [event] = await this.database.rows<{ id: string }>(query, [tenant, refOf(delivery)]);
    // It has been purged since.
    if (!event) return;
    const now = new Date();
    try {
      await this.database.call(retryNow, [
        place,
        tenant,
        subscription,
        delivery,
        event.id,
        attemptCount,
        now,
      ]);
    } catch (error) {
      if (!isRowFault(error)) throw error;
      return this.setAside.add('retries', error, { tenant, origin, value: request });
    }
    this.scheduler.changed(subscription, now.getTime());
  }
}
