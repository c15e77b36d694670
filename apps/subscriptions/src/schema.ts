import type { Schema } from '#postgres';
import { OutboxRow, StoredEvent, StoredState } from './event-store/tables.js';
import { CreateAllowances1797835200000 } from './migrations/create-allowances.js';
import { CreateEventStore1797811200000 } from './migrations/create-event-store.js';
import { CreatePortalLinks1797836400000 } from './migrations/create-portal-links.js';

export const subscriptionsSchema: Schema = {
  name: 'subscriptions',
  entities: [StoredEvent, StoredState, OutboxRow],
  migrations: [CreateEventStore1797811200000, CreateAllowances1797835200000, CreatePortalLinks1797836400000],
  routines: [],
};
