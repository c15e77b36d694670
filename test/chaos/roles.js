const PATIENT = { timeout: '10s', retry: { schedule: ['1s'], maxAttempts: 1000 } };
export const NARROW = { kind: 'a' };

/**
 * The subscriptions of each tenant. `must` says which events it is owed, `may` which it could get as
 * well, and `hopeless` which its receiver always refuses.
 */
export const ROLES = {
  steady: { fields: PATIENT, must: () => true },
  flaky: { fields: { ...PATIENT, filter: { kind: 'b' } }, must: ({ kind }) => kind === 'b', flaky: true },
  changing: { fields: { ...PATIENT, filter: { kind: 'c' } }, must: ({ kind }) => kind === 'c', flaky: true },
  widening: { fields: { ...PATIENT, filter: NARROW }, must: ({ kind }) => kind === 'a', may: () => true },
  picky: {
    fields: { ...PATIENT, filter: { kind: 'd' }, retry: { schedule: ['1s'], maxAttempts: 3 } },
    must: ({ kind }) => kind === 'd',
    hopeless: ({ n }) => n % 20 === 0,
  },
};
