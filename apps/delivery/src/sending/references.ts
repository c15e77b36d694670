import { batchHashOf, guidOf, sendsGuid } from '#dialects';
import type { Subscription } from '#directory';
import { publicId } from '../delivery-ids.js';
import type { Alias } from '../queue/aliases.js';
import type { AttemptMessage } from '../queue/outbox-messages.js';
import type { BatchItem } from './batch-item.js';
import type { Outcome } from './outcome.js';

/** A batch gets one in any dialect: an erasure must find the deliveries that share its reply. */
export function aliasesOf(items: BatchItem[], { dialect, attempt: { at } }: Outcome): Alias[] | undefined {
  if (items.length === 1 && !sendsGuid(dialect)) return undefined;
  const aliases: Alias[] = [];
  for (const { delivery: id, event } of sendsGuid(dialect) ? items : []) {
    const alias = guidOf(event);
    if (alias !== event.id) aliases.push({ alias, at, id });
  }
  if (items.length === 1) return aliases;
  const members = items.map(({ delivery }) => delivery);
  return [...aliases, { alias: batchHashOf(members.map(publicId)), at, id: members[0]!, members }];
}

export function attemptMessage(
  { tenant, id: subscription }: Subscription,
  { delivery, number, event }: BatchItem,
  { attempt: { ok } }: Outcome,
): AttemptMessage {
  const outcome = ok === undefined ? 'deferred' : ok ? 'succeeded' : 'failed';
  return {
    tenant,
    subscription,
    delivery,
    attemptCount: number,
    eventId: event.id,
    eventType: event.type,
    outcome,
  };
}
