import { createHash } from 'node:crypto';
import { canonicalJson, parseJson } from '#values';
import type { WebhookEvent } from '../event.js';

/** All that tells two events with one id apart. A producer that tries again may well give another time. */
function digestOf({ type, key, module, subject, dataVersion }: WebhookEvent, data: Buffer | string): string {
  const others =
    (module ?? subject ?? dataVersion) === undefined ? '' : JSON.stringify([module, subject, dataVersion]);
  return createHash('sha256')
    .update(`${type}\0${key ?? ''}\0${others}`)
    .update(data)
    .digest('base64')
    .slice(0, 22);
}

/** Events with one id and this hash are the same event. The log keeps it, with a CloudEvent's scope after a dot. */
export function contentHash(event: WebhookEvent): string {
  const hash = digestOf(event, event.data);
  return event.idScope === undefined ? hash : `${hash}.${event.idScope}`;
}

export function scopeOfHash(hash: string): string | undefined {
  return hash.split('.')[1];
}

/** The same however the data is spelled. That takes parsing it, so it is only for events whose `contentHash` differs. */
export function meaningHash(event: WebhookEvent): string {
  return digestOf(event, canonicalJson(parseJson(event.data)));
}

/** A CloudEvent's wish for its id. */
export interface IdClaim {
  tenant: string;
  id: string;
  scope: string;
  /** It has its qualified id already, and wants the plain one only if that is its own. */
  isQualified: boolean;
}

/** Who has the id: this source, another, or an event without a source, given by its `meaningHash`. */
export type IdHolder = 'own' | 'other' | { meaning: string };

/**
 * A CloudEvent's id is unique only within its source, and ours within a tenant. The first source to use an id keeps
 * it, and another's event gets its scope added. This gives each event the id that it is stored under.
 */
export async function settleIds(
  events: WebhookEvent[],
  claim: (claims: IdClaim[]) => Promise<IdHolder[]>,
): Promise<void> {
  const scoped = events.filter(({ idScope }) => idScope !== undefined);
  if (scoped.length === 0) return;
  const claims = scoped.map(({ tenant, id, idScope: scope }): IdClaim => {
    const isQualified = id.endsWith(`~${scope}`);
    return { tenant, id: isQualified ? id.slice(0, id.lastIndexOf('~')) : id, scope: scope!, isQualified };
  });
  const holders = await claim(claims);
  scoped.forEach((event, place) => {
    const [{ id, scope }, holder] = [claims[place]!, holders[place]!];
    const isOwn = typeof holder === 'object' ? holder.meaning === meaningHash(event) : holder === 'own';
    event.id = isOwn ? id : `${id}~${scope}`;
  });
}
