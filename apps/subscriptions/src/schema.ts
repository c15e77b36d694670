import { AdmitOperators1798891200000 } from './migrations/admit-operators.js';
import { KeepWithdrawals1798887600000 } from './migrations/keep-withdrawals.js';
import type { Schema } from '#postgres';
import { OutboxRow, StoredEvent, StoredState } from './event-store/tables.js';
import { CreateAllowances1797835200000 } from './migrations/create-allowances.js';
import { CreateEventStore1797811200000 } from './migrations/create-event-store.js';
import { CreatePortalLinks1797836400000 } from './migrations/create-portal-links.js';
import { ForgetAnswers1798855200000 } from './migrations/forget-answers.js';
import { KeepPositions1798880400000 } from './migrations/keep-positions.js';
import { MergePresets1798858800000 } from './migrations/merge-presets.js';
import { NameLinkSessions1798884000000 } from './migrations/name-link-sessions.js';
import { NarrowPortalLinks1798851600000 } from './migrations/narrow-portal-links.js';
import { SealUrls1798862400000 } from './migrations/seal-urls.js';

export const subscriptionsSchema: Schema = {
  name: 'subscriptions',
  entities: [StoredEvent, StoredState, OutboxRow],
  migrations: [
    CreateEventStore1797811200000,
    CreateAllowances1797835200000,
    CreatePortalLinks1797836400000,
    NarrowPortalLinks1798851600000,
    ForgetAnswers1798855200000,
    MergePresets1798858800000,
    SealUrls1798862400000,
    KeepPositions1798880400000,
    NameLinkSessions1798884000000,
    KeepWithdrawals1798887600000,
    AdmitOperators1798891200000,
  ],
  routines: [],
};
