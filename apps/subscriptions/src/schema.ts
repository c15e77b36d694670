import type { Schema } from '#postgres';
import { OutboxRow, StoredEvent, StoredState } from './event-store/tables.js';
import { CreateEventStore1797811200000 } from './migrations/create-event-store.js';

export const subscriptionsSchema: Schema = {
  name: 'subscriptions',
  entities: [StoredEvent, StoredState, OutboxRow],
  migrations: [CreateEventStore1797811200000],
  routines: [],
};
