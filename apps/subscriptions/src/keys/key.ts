import type { ApiKey, OperatorKey } from '#directory';
import type { Aggregate } from '../event-store/aggregate.js';

export type KeyEvent =
  { type: 'KeyIssued'; data: Omit<ApiKey, 'id' | 'createdAt'> } | { type: 'KeyRevoked'; data: object };

export const keyAggregate: Aggregate<'key', KeyEvent> = {
  kind: 'key',
  evolve: (_, event, { id, at }) =>
    event.type === 'KeyIssued' ? { id, ...event.data, createdAt: at } : null,
};

export type OperatorKeyEvent =
  | { type: 'OperatorKeyIssued'; data: Omit<OperatorKey, 'id' | 'createdAt'> }
  | { type: 'OperatorKeyRevoked'; data: object };

export const operatorKeyAggregate: Aggregate<'operatorKey', OperatorKeyEvent> = {
  kind: 'operatorKey',
  evolve: (state, event, { id, at }) =>
    event.type === 'OperatorKeyIssued' ? { id, ...event.data, createdAt: state?.createdAt ?? at } : null,
};
