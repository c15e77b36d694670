import { Injectable } from '@nestjs/common';
import { Directory } from '#directory';
import type { RetryRequest } from '#events';
import { isRowFault } from '#postgres';
import { clock } from '#values';
import { Inbox } from '../intake/inbox.js';
import { SetAside } from '../intake/set-aside.js';
import { retryNow } from '../queue/requeue.js';
import { Requeuing } from '../queue/requeuing.js';
import { Scheduler } from '../scheduling/scheduler.js';

/** The owner's half of a manual retry. */
@Injectable()
export class ManualRetries {
  constructor(
    private readonly directory: Directory,
    private readonly requeuing: Requeuing,
    private readonly scheduler: Scheduler,
    private readonly setAside: SetAside,
    inbox: Inbox,
  ) {
    inbox.on('retry', (request, origin) => this.#apply(request, origin));
  }

  async #apply(request: RetryRequest, origin: string): Promise<void> {
    const { tenant, delivery: id, attemptCount } = request;
    const subscription = (await this.directory.catchUp()).subscription(request.subscription);
    if (!subscription) return;
    const askedAt = clock.now();
    const candidates = [{ id }];
    const endings = ['succeeded', 'given_up', 'cancelled'] as const;
    try {
      await this.requeuing.by(retryNow, { subscription, candidates, endings }, id, attemptCount);
    } catch (error) {
      if (!isRowFault(error)) throw error;
      return this.setAside.add('retries', error, { tenant, origin, value: request });
    }
    this.scheduler.changed(subscription.id, askedAt);
  }
}
