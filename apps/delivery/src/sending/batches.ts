import { LRUCache } from 'lru-cache';
import { compileDialect, type Dialect } from '#dialects';
import type { Subscription } from '#directory';
import { MINUTE, type Steps } from '#values';
import { publicId } from '../delivery-ids.js';
import { batchBytesOf } from '../terms.js';
import type { BatchItem } from './batch-item.js';
import { isBatched, takesLines } from './forms.js';

export interface BatchSize {
  maxEvents: number;
  maxBytes: number;
}

function bytesOf(items: BatchItem[], subscription: Subscription, dialect: Dialect): number {
  const messages = items.map(({ delivery, event }) => ({ deliveryId: publicId(delivery), event }));
  const format = compileDialect(dialect);
  if (!takesLines(subscription)) return format.body(messages, true).length;
  return messages.reduce((sum, message) => sum + format.body([message], false).length + 1, 0);
}

/** How large each subscription's batches may be: as it says, or less for a while after its receiver has answered 413. */
export class BatchSizes {
  readonly #learnt = new LRUCache<string, BatchSize>({ max: 10_000, ttl: 10 * MINUTE });

  of(subscription: Subscription | undefined): BatchSize {
    const batch = subscription?.batch ?? { maxEvents: 1 };
    const { maxEvents = Infinity, maxBytes = Infinity } = this.#learnt.get(subscription?.id ?? '') ?? {};
    return {
      maxEvents: Math.min(batch.maxEvents, maxEvents),
      maxBytes: Math.min(batchBytesOf(batch), maxBytes),
    };
  }

  halve(subscription: Subscription, refused: BatchItem[], dialect: Dialect): void {
    const bytes = bytesOf(refused, subscription, dialect);
    const maxBytes = Math.min(Math.floor(bytes / 2), this.of(subscription).maxBytes);
    // The queue weighs payloads alone, so without a count it would hand out far more than fit.
    const envelope = refused.reduce((rest, { event }) => rest - event.data.length, bytes) / refused.length;
    this.#learnt.set(subscription.id, {
      maxBytes,
      maxEvents: Math.max(1, Math.ceil(maxBytes / Math.max(1, envelope))),
    });
  }
}

/** How many of the items, from the first on, one request may hold. The first always goes, with those that are marked as it is. */
export function* fitting(
  items: BatchItem[],
  subscription: Subscription,
  dialect: Dialect,
  { maxEvents, maxBytes }: BatchSize,
): Steps<number> {
  if (!isBatched(subscription, dialect) && !takesLines(subscription)) return 1;
  const sizeOf = (...some: BatchItem[]): number => bytesOf(some, subscription, dialect);
  let count = 1;
  try {
    const first = items[0]!;
    let bytes = sizeOf(first);
    // What two envelopes share when they travel together: one pair of brackets, less the comma.
    const shared = 2 * bytes - sizeOf(first, first);
    for (const item of items.slice(1, maxEvents)) {
      yield;
      bytes += sizeOf(item) - shared;
      if (bytes > maxBytes || Boolean(item.isOutOfOrder) !== Boolean(first.isOutOfOrder)) break;
      count++;
    }
  } catch {
    // The batch ends before one that cannot be rendered. When that is first, it goes alone, and its attempt says why.
  }
  return count;
}
