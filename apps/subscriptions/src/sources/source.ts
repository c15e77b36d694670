import type { Source, SourceRules } from '#directory';
import { Refusal } from '#values';
import { differences, type Aggregate } from '../event-store/aggregate.js';

export type Beginning = Pick<Source, 'startAt' | 'start' | 'reading'>;

export type SourceEvent =
  | { type: 'SourceAdded'; data: SourceRules & Beginning }
  | { type: 'SourceChanged'; data: Partial<SourceRules & Beginning> }
  | { type: 'SourceRemoved'; data: object };

/** A stream's id is the topic. */
export const sourceAggregate: Aggregate<'source', SourceEvent> = {
  kind: 'source',
  evolve(state, event, { id, at }) {
    switch (event.type) {
      case 'SourceAdded':
        return { topic: id, ...event.data, createdAt: at, updatedAt: at };
      case 'SourceChanged':
        return state && { ...state, ...event.data, updatedAt: at };
      case 'SourceRemoved':
        return null;
    }
  },
};

/** A source keeps its place in the topic, unless it is given another `startAt` than it has. */
export function putSource(
  state: Source | null,
  rules: SourceRules,
  beginning: Beginning,
  isStartGiven: boolean,
): SourceEvent[] {
  if (!state) return [{ type: 'SourceAdded', data: { ...rules, ...beginning } }];
  const moves = isStartGiven && beginning.startAt !== state.startAt;
  const data = { ...differences<SourceRules>(state, rules), ...(moves && beginning) };
  return Object.keys(data).length > 0 ? [{ type: 'SourceChanged', data }] : [];
}

/** Each takes a consumer group, and about four connections of every router. */
const MOST_SOURCES = 200;

export function assertRoomForSource(present: number): void {
  if (present < MOST_SOURCES) return;
  throw new Refusal(
    'conflict',
    'too_many_sources',
    `There is the limit of ${MOST_SOURCES} sources. Delete one.`,
  );
}
