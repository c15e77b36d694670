import type { AuditEntry, OperatorKey, OperatorKeyInput, Usage } from '#client';
import { parseDuration } from '#values';
import { timeOf } from './deliveries.js';
import { pageFor, type Columns } from './output.js';
import type { Session } from './session.js';

type KeyOptions = Pick<OperatorKeyInput, 'name' | 'permissions' | 'tenants'> & {
  events?: OperatorKeyInput['eventTypes'];
  expires?: string;
};

interface RecordOptions {
  limit: number;
  tenant?: string;
  since?: string;
  until?: string;
  actor?: string;
  action?: string;
  csv?: true;
}

const KEYS: Columns<OperatorKey> = {
  ID: ({ id }) => id,
  NAME: ({ name }) => name,
  PERMISSIONS: ({ permissions }) => permissions,
  TENANTS: ({ tenants }) => tenants,
  EVENTS: ({ eventTypes }) => eventTypes,
  EXPIRES: ({ expiresAt }) => expiresAt,
  'LAST USED': ({ lastUsedAt }) => lastUsedAt,
};

const ENTRIES: Columns<AuditEntry> = {
  AT: ({ at }) => at,
  ACTOR: ({ actor }) => actor.name ?? actor.id,
  ACTION: ({ action }) => action,
  TENANT: ({ tenant }) => tenant,
  TARGET: ({ target }) => target,
  OUTCOME: ({ outcome }) => outcome,
};

const COUNTED = ['tenant', 'day', 'events', 'deliveries', 'attempts', 'bytes'] as const;
const DAYS: Columns<Usage> = Object.fromEntries(
  COUNTED.map((name) => [name.toUpperCase(), (row: Usage) => row[name]]),
);

const periodIn = ({ tenant, since, until }: RecordOptions): object => ({
  tenant,
  since: timeOf(since),
  until: timeOf(until),
});

export const OPERATOR_ACTIONS = {
  async 'operator-keys list'(session: Session, { limit }: RecordOptions): Promise<void> {
    await session.output.list(
      (await session.client()).list('listOperatorKeys', {}, pageFor(limit)),
      limit,
      KEYS,
    );
  },

  async 'operator-keys create'(
    session: Session,
    { name, permissions, tenants, events, expires }: KeyOptions,
  ): Promise<void> {
    const lifeMs = parseDuration(expires ?? '');
    const expiresAt = lifeMs === undefined ? expires : new Date(Date.now() + lifeMs).toISOString();
    const body = { name, permissions, tenants, eventTypes: events, expiresAt };
    session.output.one(await (await session.client(0)).call('createOperatorKey', {}, { body }));
    session.output.note('Keep the key now: it is not shown again.');
  },

  async 'operator-keys revoke'(session: Session, _: unknown, id: string): Promise<void> {
    await (await session.client()).call('revokeOperatorKey', { id });
    session.output.note(`Revoked ${id}.`);
  },

  async audit(session: Session, options: RecordOptions): Promise<void> {
    const { limit, actor, action } = options;
    const entries = (await session.client()).list(
      'listAudit',
      {},
      { ...pageFor(limit), ...periodIn(options), actor, action },
    );
    await session.output.list(entries, limit, ENTRIES);
  },

  async usage(session: Session, options: RecordOptions): Promise<void> {
    const days = (await session.client()).list('listUsage', {}, { limit: 1000, ...periodIn(options) });
    if (!options.csv) return session.output.list(days, Infinity, DAYS);
    console.log(COUNTED.join());
    for await (const day of days) console.log(COUNTED.map((name) => day[name]).join());
  },
};
