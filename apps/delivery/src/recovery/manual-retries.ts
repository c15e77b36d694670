import { Injectable } from '@nestjs/common';
import { Database } from '#postgres';
import type { RetryRequest } from '#routing';
import { Dispatcher } from '../dispatch/dispatcher.js';
import { Ownership } from '../dispatch/ownership.js';
import { retryNow } from './requeue.js';

/** The owner's half of a manual retry. */
@Injectable()
export class ManualRetries {
  constructor(
    private readonly database: Database,
    private readonly ownership: Ownership,
    private readonly dispatcher: Dispatcher,
  ) {}

  async apply({ tenant, subscription, delivery, attemptCount }: RetryRequest): Promise<void> {
    const partition = this.ownership.partitionOf(subscription);
    await this.database.call(retryNow, [partition, tenant, subscription, delivery, attemptCount, new Date()]);
    this.dispatcher.expectAt(subscription, 0);
  }
}
