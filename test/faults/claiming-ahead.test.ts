import { expect, test } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';

const hookyard = useHookyard({ HOOKYARD_PUBLISH_RATE_LIMIT: '1000000' }, async (hookyard) => {
  await hookyard.run('migrate');
  await hookyard.serve(['gateway', 'subscriptions', 'router']);
});
const newReceiver = useReceivers();
const MAX_IN_FLIGHT = 4;
const KEYS = 300;

/** Lets a quick receiver fall silent at a moment when more is claimed for it than is in flight. */
async function silencedWithClaimsInHand() {
  const delivery = await hookyard.serve(['delivery']);
  const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
  const subscription = await tenant.subscribe(receiver.url(), { maxInFlight: MAX_IN_FLIGHT });
  const claimed = async () =>
    (await hookyard.sql('SELECT FROM delivery.queue WHERE tenant = $1 AND claim IS NOT NULL', [tenant.id]))
      .length;
  const held = [];
  let published = 0;
  const answerAll = () => {
    receiver.reply(200);
    for (const answer of held.splice(0)) answer(200);
  };
  const expectAllInOrderOnce = async () => {
    await tenant.until('/stats', { totals: { attempts: published }, backlog: { count: 0 } });
    const byKey = receiver.requests.map(({ json }) => json.data).sort((a, b) => (a % KEYS) - (b % KEYS));
    expect(byKey).toEqual([...Array(published).keys()].sort((a, b) => (a % KEYS) - (b % KEYS)));
  };

  await eventually(async () => {
    answerAll();
    const silentFrom = published + 500;
    receiver.reply(() =>
      receiver.requests.length > silentFrom ? new Promise((answer) => held.push(answer)) : 200,
    );
    await tenant.publish(
      ...Array.from({ length: 1000 }, () => ({ key: `k${published % KEYS}`, data: published++ })),
    );
    await receiver.waitFor(silentFrom + MAX_IN_FLIGHT);
    const unanswered = await hookyard.sql(
      'SELECT FROM delivery.queue WHERE tenant = $1 AND claim IS NOT NULL AND event_id <> ALL ($2)',
      [tenant.id, receiver.requests.map(({ json }) => json.id)],
    );
    expect(unanswered.length).toBeGreaterThan(0);
  });
  return { delivery, tenant, receiver, subscription, claimed, answerAll, expectAllInOrderOnce };
}

test('what was claimed ahead for a receiver that falls silent is given back, and costs no attempt', async () => {
  const { delivery, receiver, claimed, answerAll, expectAllInOrderOnce } = await silencedWithClaimsInHand();
  await eventually(async () => expect(await claimed()).toBe(MAX_IN_FLIGHT));
  answerAll();
  await expectAllInOrderOnce();
  expect(receiver.peakOpenRequests).toBe(MAX_IN_FLIGHT);
  await delivery.stop();
});

test('a stopping process leaves nothing claimed, and the next one repeats nothing', async () => {
  const { delivery, claimed, answerAll, expectAllInOrderOnce } = await silencedWithClaimsInHand();
  delivery.signal('SIGTERM');
  answerAll();
  expect([await delivery.exited, await claimed()]).toEqual([0, 0]);
  const next = await hookyard.serve(['delivery']);
  await expectAllInOrderOnce();
  await next.stop();
});

test('disabling stops what was claimed ahead', async () => {
  const { delivery, tenant, receiver, subscription, claimed, answerAll, expectAllInOrderOnce } =
    await silencedWithClaimsInHand();
  await tenant.change(subscription, { enabled: false });
  // Delivery reads the directory to its end before it answers this. The gateway may still be reconnecting to it.
  await eventually(() => tenant.get(`/subscriptions/${subscription.id}/stats`));
  const sent = receiver.requests.length;
  answerAll();
  await eventually(async () => expect(await claimed()).toBe(0));
  expect(receiver.requests).toHaveLength(sent);
  await tenant.change(subscription, { enabled: true });
  await expectAllInOrderOnce();
  await delivery.stop();
});

test('an inherited backlog arrives whole, with payloads that are read ahead and ones too large for that', async () => {
  const first = await hookyard.serve(['delivery']);
  const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
  const subscription = await tenant.subscribe(receiver.url());
  await tenant.change(subscription, { enabled: false });
  const texts = [1, 16_382, 16_383, 16_384, 300_000, 2].map((length) => 'é'.repeat(length));
  await tenant.publish(...texts.map((data) => ({ key: 'k', data })));
  await tenant.until('/stats', { backlog: { count: texts.length } });
  await first.stop();

  const second = await hookyard.serve(['delivery']);
  await tenant.change(subscription, { enabled: true });
  expect((await receiver.waitFor(texts.length)).map(({ json }) => json.data)).toEqual(texts);
  await second.stop();
});
