import { closest } from 'fastest-levenshtein';
import type { Changes, EventTypeFields } from '#contracts';
import type { EventType } from '#directory';
import {
  isGroupPattern,
  matchesType,
  patternsMatching,
  SYSTEM_EVENT_TYPES,
  typePatternProblem,
} from '#filter';
import { differences, withDefaults, type Aggregate } from '../event-store/aggregate.js';

type Definition = EventTypeFields & { name: string };

export type EventTypeEvent =
  | { type: 'EventTypeDefined'; data: Definition }
  | { type: 'EventTypeChanged'; data: Partial<Definition> }
  | { type: 'EventTypeRemoved'; data: object };

export const EVENT_TYPE_DEFAULTS: EventTypeFields = {
  description: null,
  category: null,
  status: 'active',
  schema: null,
  example: null,
  versions: null,
};

/** A stream's id is the type's name in lower case. */
export const eventTypeAggregate: Aggregate<'type', EventTypeEvent> = {
  kind: 'type',
  evolve(state, event, { at }) {
    switch (event.type) {
      case 'EventTypeDefined':
        return { ...event.data, createdAt: at, updatedAt: at };
      case 'EventTypeChanged':
        return state && { ...state, ...event.data, updatedAt: at };
      case 'EventTypeRemoved':
        return null;
    }
  },
};

export function putEventType(
  state: EventType | null,
  name: string,
  changes: Changes<EventTypeFields>,
  now: Date,
): EventTypeEvent[] {
  const fields = {
    ...withDefaults(changes, EVENT_TYPE_DEFAULTS),
    ...(changes.svix && { svix: changes.svix }),
  };
  fields.versions &&= fields.versions.map((version) => ({
    ...version,
    addedAt:
      state?.versions?.find(({ dataVersion }) => dataVersion === version.dataVersion)?.addedAt ??
      now.toISOString(),
  }));
  if (!state) return [{ type: 'EventTypeDefined', data: { name, ...EVENT_TYPE_DEFAULTS, ...fields } }];
  const data = differences<Definition>({ versions: null, ...state }, { name, ...fields });
  return Object.keys(data).length > 0 ? [{ type: 'EventTypeChanged', data }] : [];
}

/** Why a subscription may not ask for this pattern, given the catalog's names. An empty catalog allows any name. */
export function patternProblem(pattern: string, catalog: string[]): string | undefined {
  const malformed = typePatternProblem(pattern);
  if (malformed !== undefined || catalog.length === 0) return malformed;
  const known = [...catalog, ...SYSTEM_EVENT_TYPES];
  if (known.some((name) => matchesType(pattern, name))) return undefined;
  const choices = isGroupPattern(pattern)
    ? known.flatMap(patternsMatching).filter((one) => one !== '*')
    : known;
  const nearest = closest(pattern.toLowerCase(), choices);
  return `${JSON.stringify(pattern)} is not in the catalog. Did you mean ${JSON.stringify(nearest)}?`;
}
