const PATIENT = { timeout: '10s', maxInFlight: 16, retry: { schedule: ['1s'], maxAttempts: 1000 } };
export const PARTNERS_TOPIC = 'partners.webhooks';

export const NARROW = { kind: 'a' };
export const parentOf = (tenant) => `${tenant}-group`;

/** In a batch the headers cannot name each delivery, so the envelopes do. */
export const BATCH_DIALECT = {
  extends: 'standard',
  batch: { wrapper: 'events' },
  body: {
    fields: Object.entries({
      id: '{event.id}',
      type: '{event.type}',
      tenant_id: '{event.tenant}',
      delivery_id: '{delivery.id}',
      data: '{event.data}',
    }).map(([name, value]) => ({ name, value })),
  },
};

/**
 * The subscriptions of each tenant. `must` says which events it is owed, `may` which it could get as
 * well, and `hopeless` which its receiver always refuses.
 */
export const ROLES = {
  steady: { fields: PATIENT, must: () => true },
  flaky: { fields: { ...PATIENT, filter: { kind: 'b' } }, must: ({ kind }) => kind === 'b', flaky: true },
  changing: { fields: { ...PATIENT, filter: { kind: 'c' } }, must: ({ kind }) => kind === 'c', flaky: true },
  widening: { fields: { ...PATIENT, filter: NARROW }, must: ({ kind }) => kind === 'a', may: () => true },
  batching: {
    fields: { ...PATIENT, filter: { kind: 'b' }, dialect: 'batches', batch: { maxEvents: 20 } },
    must: ({ kind }) => kind === 'b',
    flaky: true,
  },
  picky: {
    fields: { ...PATIENT, filter: { kind: 'd' }, retry: { schedule: ['1s'], maxAttempts: 3 } },
    must: ({ kind }) => kind === 'd',
    hopeless: ({ n }) => n % 20 === 0,
  },
};

/** Nothing is retried by the clock. Its owner cancels what it refuses, and asks for all else to be retried. */
export const TENDED = {
  fields: { ...PATIENT, filter: { kind: 'c' }, retry: { schedule: ['6h'], maxAttempts: 1000 } },
  must: ({ kind, isLate }) => kind === 'c' && isLate,
  may: ({ kind }) => kind === 'c',
  refuses: ({ n }) => n % 50 === 0,
  flaky: true,
};

/** Each refusal gives a delivery up. Its owner keeps recovering, and now and then disables it, so that it skips events. */
export const RECOVERED = {
  fields: { ...PATIENT, filter: { kind: 'd' }, dialect: 'skipping', retry: { maxAttempts: 1 } },
  must: ({ kind, isLate }) => kind === 'd' && isLate,
  may: ({ kind }) => kind === 'd',
  recovers: true,
  flaky: true,
};

/** They use what an earlier release lacks, so they may subscribe while events flow. */
export const LATE_ROLES = {
  tended: TENDED,
  recovered: RECOVERED,
  coalescing: {
    fields: { ...PATIENT, filter: { kind: 'c' }, coalesce: true },
    must: ({ kind, isLate }) => kind === 'c' && isLate,
    may: ({ kind }) => kind === 'c',
    coalesces: true,
    flaky: true,
  },
  pulled: {
    fields: { ...PATIENT, filter: { kind: 'd' }, maxInFlight: 100 },
    destination: () => ({ type: 'pull' }),
    must: ({ kind, isLate }) => kind === 'd' && isLate,
    may: ({ kind }) => kind === 'd',
    flaky: true,
  },
  streamed: {
    fields: { ...PATIENT, filter: { kind: 'b' } },
    destination: ({ brokerAddresses: brokers }) => ({ type: 'kafka', brokers, topic: PARTNERS_TOPIC }),
    must: ({ kind, isLate }) => kind === 'b' && isLate,
    may: ({ kind }) => kind === 'b',
  },
  inherited: {
    fields: { ...PATIENT, filter: { kind: 'd' }, includeChildren: true },
    isParents: true,
    must: ({ kind, isLate }) => kind === 'd' && isLate,
    may: ({ kind }) => kind === 'd',
    flaky: true,
  },
  reshaped: {
    fields: {
      ...PATIENT,
      filter: { kind: 'a' },
      transform:
        'function handler(webhook) { webhook.payload = { wrapped: webhook.payload }; return webhook; }',
    },
    must: ({ kind, isLate }) => kind === 'a' && isLate,
    may: ({ kind }) => kind === 'a',
    unwrap: ({ wrapped = {} }) => wrapped,
    flaky: true,
  },
};
