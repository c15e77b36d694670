import type { Entries, Kind } from '#directory';
import type { SystemNotice } from '#events';
import { stringifyJson } from '#values';

export interface DomainEvent {
  type: string;
  data: object;
}

/** When, and in which stream, an event happened. */
export interface Occasion {
  id: string;
  at: string;
}

/** One kind of stream. Its functions are pure, so a rebuild gives what the commands gave. */
export interface Aggregate<K extends Kind = Kind, Event extends DomainEvent = DomainEvent> {
  kind: K;
  evolve(state: Entries[K] | null, event: Event, occasion: Occasion): Entries[K] | null;
  labels?(state: Entries[K]): string[];
  /** What the tenant is told about an event. `state` is the one after it, or the last before a deletion. */
  notice?(event: Event, state: Entries[K]): Pick<SystemNotice, 'type' | 'details'>;
}

/** Any stream may have this event. It holds a whole state, whose own events were lost in a restore. */
export const RESTORED = 'Restored';

export function evolve<K extends Kind, Event extends DomainEvent>(
  aggregate: Aggregate<K, Event>,
  state: Entries[K] | null,
  event: Event,
  occasion: Occasion,
): Entries[K] | null {
  return event.type === RESTORED ? (event.data as Entries[K]) : aggregate.evolve(state, event, occasion);
}

/** The fields of `next` that differ from `current`. */
export function differences<Fields extends object>(current: Fields, next: Partial<Fields>): Partial<Fields> {
  const changed = Object.entries(next).filter(
    ([name, value]) =>
      value !== undefined && stringifyJson(value) !== stringifyJson(current[name as keyof Fields]),
  );
  return Object.fromEntries(changed) as Partial<Fields>;
}

/** The fields that were given, with each null turned into its default. */
export function withDefaults<Fields extends object>(
  changes: { [Name in keyof Fields]?: Fields[Name] | null },
  defaults: Fields,
): Partial<Fields> {
  const given = (Object.keys(defaults) as (keyof Fields)[]).filter((name) => changes[name] !== undefined);
  return Object.fromEntries(given.map((name) => [name, changes[name] ?? defaults[name]])) as Partial<Fields>;
}
