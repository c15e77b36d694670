import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { PRESETS } from '#dialects';
import { createSubscription, disableFailing, rotateSecret, updateSubscription } from './decisions.js';
import { subscriptionAggregate } from './subscription.js';

const settings = {
  url: 'https://a.example/',
  module: null,
  eventTypes: ['*'],
  filter: null,
  dialect: 'standard',
  name: null,
};
const proposal = { settings, dialect: PRESETS.get('standard'), siblings: {} };
const creation = { ...proposal, tenant: 'acme', secret: 'first', count: { live: 1, ever: 4 }, limit: 2 };
const given = (events, state = null) =>
  events.reduce(
    (state, event) =>
      subscriptionAggregate.evolve(state, event, { id: 'sub_1', at: '2026-01-15T10:30:00.000Z' }),
    state,
  );
const created = given(createSubscription(creation));
const update = (state, { enabled, ...changes }) =>
  updateSubscription(state, { ...proposal, settings: { ...settings, ...changes }, enabled });

test('a new subscription takes a number that no deleted one had', () => {
  expect(created).toMatchObject({ number: 5, enabled: true, started: true, activation: 1 });
});

test('one made disabled has not started until it is enabled', () => {
  const dormant = given(createSubscription({ ...creation, enabled: false }));
  expect([dormant.started, given(update(dormant, { enabled: true }), dormant).started]).toEqual([
    false,
    true,
  ]);
});

test('an update that changes nothing appends nothing', () => {
  expect(update(created, { enabled: true })).toEqual([]);
});

test('a rotation keeps the old secret for its overlap, and no secret before that', () => {
  const rotated = given([...rotateSecret('second', 1000, 0), ...rotateSecret('third', 1000, 5000)], created);
  expect(rotated).toMatchObject({
    secret: 'third',
    previousSecret: { secret: 'second', until: '1970-01-01T00:00:06.000Z' },
  });
  expect(given(rotateSecret('fourth', 0, 0), rotated).previousSecret).toBeNull();
});

test("delivery's wish to disable holds only if the subscription was neither enabled again nor moved since", () => {
  const change = fc.record({
    enabled: fc.boolean(),
    url: fc.constantFrom(settings.url, 'https://b.example/'),
    name: fc.string(),
  });
  fc.assert(
    fc.property(fc.array(change, { maxLength: 3 }), (changes) => {
      const state = changes.reduce((state, changes) => given(update(state, changes), state), created);
      const untouched = changes.every(({ enabled, url }) => enabled && url === settings.url);
      expect(disableFailing(state, created.activation, 'Failing.')).toHaveLength(untouched ? 1 : 0);
    }),
    { seed: 7, numRuns: 300 },
  );
});
