import { compileDialect, isReservedName, PRESETS, resolveDialect, type Dialect } from '#dialects';
import type { Subscription } from '#directory';
import { invalidField, Refusal, type JsonObject } from '#values';
import { differences, type Aggregate } from '../event-store/aggregate.js';

/** A dialect is stored resolved, so a release that changes a preset leaves the dialects that extend it alone. */
export type DialectEvent =
  { type: 'DialectDefined'; data: Dialect } | { type: 'DialectRemoved'; data: object };

export const dialectAggregate: Aggregate<'dialect', DialectEvent> = {
  kind: 'dialect',
  evolve: (_, event) => (event.type === 'DialectDefined' ? event.data : null),
};

const NAME = /^[a-z\d][a-z\d._-]{0,63}$/;

export function isPreset(name: string): Refusal {
  const message = `${name} is a preset, which cannot be changed or deleted. Save a dialect of another name with "extends": "${name}".`;
  return new Refusal('conflict', 'dialect_is_preset', message);
}

export function checkedDialect(name: string, definition: JsonObject): Dialect {
  if (!NAME.test(name)) {
    throw invalidField(
      'name',
      'Use up to 64 lower-case letters, digits and the signs . _ -, starting with a letter or digit.',
    );
  }
  if (isReservedName(name)) throw isPreset(name);
  return resolveDialect(name, definition);
}

function inUse(message: string): Refusal {
  return new Refusal('conflict', 'dialect_in_use', message);
}

/** What the edit would do to a subscription that was valid until now. */
function harmTo(subscription: Subscription, before: Dialect, after: Dialect): string | undefined {
  if (subscription.url !== null && before.handshake !== after.handshake)
    return 'has not made the new handshake';
  if (subscription.batch && !after.batch) return 'sends batches';
  const { reservedHeaders } = compileDialect(after);
  const clash = Object.keys(subscription.headers).find((name) => reservedHeaders.has(name.toLowerCase()));
  return clash && `sets the header ${clash} itself`;
}

export function putDialect(state: Dialect | null, dialect: Dialect, users: Subscription[]): DialectEvent[] {
  const changes = state && { ...differences(state, dialect), ...differences(dialect, state) };
  if (changes && Object.keys(changes).length === 0) return [];
  const before = state ?? PRESETS.get(dialect.name);
  for (const user of users) {
    const harm = before && harmTo(user, before, dialect);
    if (!harm) continue;
    throw inUse(
      `Subscription ${user.id} of tenant "${user.tenant}" uses this dialect, and ${harm}. Save the change under a new name, and move subscriptions to it.`,
    );
  }
  return [{ type: 'DialectDefined', data: dialect }];
}

export function assertUnused(users: { tenants: string[]; subscriptions: string[] }): void {
  const named = [
    ...users.tenants.map((id) => `tenant "${id}"`),
    ...users.subscriptions.map((id) => `subscription ${id}`),
  ];
  if (named.length === 0) return;
  const more = named.length > 5 ? ` and ${named.length - 5} more` : '';
  throw inUse(`The dialect is used by ${named.slice(0, 5).join(', ')}${more}. Give them another first.`);
}
