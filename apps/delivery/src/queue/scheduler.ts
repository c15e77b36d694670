import type { FactoryProvider } from '@nestjs/common';
import { isPulled } from '#destinations';
import { Directory, type Subscription } from '#directory';
import { OpenFiles, Settings } from '#settings';
import { Ownership } from '../intake/ownership.js';
import { Offers } from './offers.js';
import { Scheduler } from '../scheduling/scheduler.js';
import type { Limits } from '../scheduling/types.js';
import { batchBytesOf, termsIn } from '../terms.js';

/** Receivers that fall silent keep their slots, so up to this many times the usual number may be in use. */
const OVERDRAFT = 4;

/** The scheduler of this process, whose surroundings are the directory and its partitions. */
export const schedulerProvider: FactoryProvider = {
  provide: Scheduler,
  inject: [Directory, Ownership, Settings, OpenFiles, Offers],
  useFactory(
    directory: Directory,
    ownership: Ownership,
    { sendSlots }: Settings,
    files: OpenFiles,
    offers: Offers,
  ) {
    const limitsOf = (subscription: Subscription): Limits => ({
      tenant: subscription.tenant,
      canSend: directory.snapshot.isSending(subscription),
      maxInFlight: Math.min(
        subscription.maxInFlight,
        isPulled(subscription) ? offers.demandOf(subscription.id) : Infinity,
      ),
      isPulled: isPulled(subscription),
      coalesces: !!subscription.coalesce,
      rateLimit: subscription.rateLimit,
      batchBytes: subscription.batch && batchBytesOf(subscription.batch),
      timeoutMs: termsIn(directory.snapshot, subscription).timeoutMs,
    });
    return new Scheduler({
      get slots() {
        return Math.min(sendSlots, files.shares.requests);
      },
      get mostSlots() {
        return Math.min(OVERDRAFT * sendSlots, files.shares.requests);
      },
      owns: (id) => ownership.owns(id),
      isInformed: () => directory.isFresh,
      limitsOf(id) {
        const subscription = directory.snapshot.subscription(id);
        return subscription && limitsOf(subscription);
      },
    });
  },
};
