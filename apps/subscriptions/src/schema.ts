import type { Schema } from '#postgres';
import { ALLOWANCE_MIGRATIONS } from './allowances/migrations.js';
import { OutboxRow, StoredEvent, StoredState } from './event-store/tables.js';
import { CreateEventStore1797811200000 } from './migrations/create-event-store.js';
import { PORTAL_MIGRATIONS } from './portal/migrations.js';

export const subscriptionsSchema: Schema = {
  name: 'subscriptions',
  entities: [StoredEvent, StoredState, OutboxRow],
  migrations: [CreateEventStore1797811200000, ...PORTAL_MIGRATIONS, ...ALLOWANCE_MIGRATIONS],
  routines: [],
};
