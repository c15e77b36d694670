import { encodeDeliveryRecord, type Ticket } from '#events';
import { partitionFor, type OutgoingRecord, type RetryTier, type Topics } from '#kafka';

/** When a tier lets the ticket go. It is a header because Kafka refuses record timestamps far ahead. */
export const RELEASE_HEADER = 'hookyard-release-at';

/** A ticket is written a moment after its wait began, and must still fit the tier of that length. */
const SLACK_MS = 250;

/** The largest tier that fits the wait. A wait shorter than all of them is left to the subscription's owner. */
export function tierFor(waitMs: number, tiers: RetryTier[]): RetryTier | undefined {
  return tiers.findLast(({ delayMs }) => delayMs <= waitMs + SLACK_MS);
}

/** The ticket's next hop: a tier, or back to its subscription's partition. */
export function nextHop(ticket: Ticket, topics: Topics, partitions: number, now: number): OutgoingRecord {
  const value = encodeDeliveryRecord(ticket);
  const tier = tierFor(ticket.dueAt - now, topics.retryTiers);
  if (!tier)
    return { topic: topics.deliveries, partition: partitionFor(ticket.subscription, partitions), value };
  const releaseAt = Math.min(ticket.dueAt, now + tier.delayMs);
  return {
    topic: tier.topic,
    key: ticket.subscription,
    value,
    headers: { [RELEASE_HEADER]: String(releaseAt) },
  };
}
