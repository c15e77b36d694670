import { batchHashOf, guidOf, sendsGuid } from '#dialects';
import type { Subscription } from '#directory';
import { publicId } from '../delivery-ids.js';
import type { Alias } from '../queue/aliases.js';
import type { AttemptNote } from '../queue/notes.js';
import type { Outcome } from './outcome.js';
import type { Parcel } from './parcel.js';

/** A batch gets one in any dialect: an erasure must find the deliveries that share its reply. */
export function aliasesOf(parcels: Parcel[], { dialect, attempt: { at } }: Outcome): Alias[] | undefined {
  if (parcels.length === 1 && !sendsGuid(dialect)) return undefined;
  const aliases: Alias[] = [];
  for (const { delivery: id, event } of sendsGuid(dialect) ? parcels : []) {
    const alias = guidOf(event);
    if (alias !== event.id) aliases.push({ alias, at, id });
  }
  if (parcels.length === 1) return aliases;
  const members = parcels.map(({ delivery }) => delivery);
  return [...aliases, { alias: batchHashOf(members.map(publicId)), at, id: members[0]!, members }];
}

export function attemptNote(
  { tenant, id: subscription }: Subscription,
  { delivery, number, event }: Parcel,
  { attempt: { ok } }: Outcome,
): AttemptNote {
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
