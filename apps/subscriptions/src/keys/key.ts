import type { ApiKey } from '#directory';
import type { Aggregate } from '../event-store/aggregate.js';

export type KeyEvent =
  { type: 'KeyIssued'; data: Omit<ApiKey, 'id' | 'createdAt'> } | { type: 'KeyRevoked'; data: object };

export const keyAggregate: Aggregate<'key', KeyEvent> = {
  kind: 'key',
  evolve: (_, event, { id, at }) =>
    event.type === 'KeyIssued' ? { id, ...event.data, createdAt: at } : null,
};
