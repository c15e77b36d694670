import type { Actor, AuditEntry } from '#contracts';
import type { Kind } from '#directory';
import { firstIdAt } from '#values';

/** A stream's event, without its data. */
import { nameOfActor } from './actor-names.js';

export interface Change {
  position: string;
  at: Date;
  kind: Kind;
  id: string;
  tenant: string | null;
  type: string;
  actor: string;
  actor_name: string | null;
}

const ACTOR_KINDS: Record<string, Actor['kind']> = {
  admin: 'admin',
  opk: 'operator',
  usr: 'user',
  key: 'key',
  lnk: 'portal',
};

export const UNAUDITED = `
  SELECT u.*, ${nameOfActor('u.actor')} AS actor_name FROM subscriptions.unaudited u ORDER BY position LIMIT 500`;

const snakeCase = (name: string): string => name.replace(/(?<!^)[A-Z]/g, '_$&').toLowerCase();

/** A subscription's `SubscriptionCreated` is `subscription.created`, and its `SecretRotated` is `subscription.secret_rotated`. */
function actionOf({ kind, type }: Change): string {
  const noun = kind === 'type' ? 'event_type' : snakeCase(kind);
  return `${noun}.${snakeCase(type).replace(`${noun}_`, '')}`;
}

/** The same change always gives the same entry, so one that is written twice is kept once. */
export function entryOf(change: Change): AuditEntry {
  const { position, at, id, tenant, actor, actor_name: name } = change;
  return {
    id: `aud_${firstIdAt(at.getTime())}${BigInt(position).toString(32).padStart(10, '0')}`,
    at: at.toISOString(),
    actor: { kind: ACTOR_KINDS[actor.split('_')[0]!] ?? 'system', id: actor, name },
    action: actionOf(change),
    tenant,
    target: id,
    outcome: 'succeeded',
  };
}
