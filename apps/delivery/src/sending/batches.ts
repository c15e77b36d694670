import { compileDialect, type Dialect } from '#dialects';
import type { Subscription } from '#directory';
import type { Steps } from '#values';
import { publicId } from '../delivery-ids.js';
import { batchBytesOf } from '../terms.js';
import { flagHeadersOf, type BatchItem } from './batch-item.js';
import { isBatched } from './forms.js';

/** How many of the items, from the first on, one request may hold. The first always goes, with those that are marked as it is. */
export function* fitting(items: BatchItem[], subscription: Subscription, dialect: Dialect): Steps<number> {
  if (!isBatched(subscription, dialect)) return 1;
  const [{ maxEvents }, maxBytes] = [subscription.batch!, batchBytesOf(subscription.batch!)];
  const format = compileDialect(dialect);
  const sizeOf = (...some: BatchItem[]): number =>
    format.body(
      some.map(({ delivery, event }) => ({ deliveryId: publicId(delivery), event })),
      true,
    ).length;

  let count = 1;
  try {
    const first = items[0]!;
    let bytes = sizeOf(first);
    // What two envelopes share when they travel together: one pair of brackets, less the comma.
    const shared = 2 * bytes - sizeOf(first, first);
    for (const item of items.slice(1, maxEvents)) {
      yield;
      bytes += sizeOf(item) - shared;
      if (bytes > maxBytes || flagHeadersOf(item) !== flagHeadersOf(first)) break;
      count++;
    }
  } catch {
    // The batch ends before one that cannot be rendered. When that is first, it goes alone, and its attempt says why.
  }
  return count;
}
