import { describe, expect, test } from '@jest/globals';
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

describe("a run of one key's deliveries", () => {
  const COUNT = 200;
  const range = (from: number, to = COUNT) => Array.from({ length: to - from }, (_, n) => from + n);

  /** The first event is cancelled. A later one, `at`, is left open while more of its key are claimed behind it. */
  async function heldInRun() {
    const delivery = await hookyard.serve(['delivery']);
    const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    const subscription = await tenant.subscribe(receiver.url(), {
      timeout: '3s',
      retry: { schedule: ['100ms'] },
    });
    await tenant.change(subscription, { enabled: false });
    await tenant.publish(...range(0).map((data) => ({ id: `e${data}`, key: 'k', data })));
    await tenant.until('/stats', { backlog: { count: COUNT } });
    const first = await tenant.deliveryOf('e0', {});
    await tenant.ok('POST', `/deliveries/${first.id}/cancel`);
    await tenant.deliveryOf('e0', { deadReason: 'cancelled' });

    const held = new Promise<{ at: number; answer(status: number): void }>((resolve) =>
      receiver.reply(async ({ json: { data: at } }) => {
        const claimed =
          'SELECT FROM delivery.queue WHERE tenant = $1 AND event_id = $2 AND claim IS NOT NULL';
        if (at < 20 || (await hookyard.sql(claimed, [tenant.id, `e${at + 3}`])).length === 0) return 200;
        receiver.reply(200);
        return new Promise((answer) => resolve({ at, answer }));
      }),
    );
    await tenant.change(subscription, { enabled: true });
    const arrived = async () => {
      await receiver.waitFor(1, ({ json }) => json.data === COUNT - 1);
      expect(receiver.peakOpenRequests).toBe(1);
      return receiver.requests.map(({ json }) => json.data);
    };
    return { delivery, tenant, receiver, first, arrived, ...(await held) };
  }

  test('stops at one that fails, until that has arrived', async () => {
    const { delivery, at, answer, arrived } = await heldInRun();
    answer(500);
    expect(await arrived()).toEqual([...range(1, at + 1), ...range(at)]);
    await delivery.stop();
  });

  test('gives way to an earlier one that is sent again', async () => {
    const { delivery, tenant, receiver, first, answer, arrived } = await heldInRun();
    await tenant.ok('POST', `/deliveries/${first.id}/retry`);
    await tenant.deliveryOf('e0', { status: 'pending' });
    answer(200);
    const all = await arrived();
    expect([all.filter((n) => n > 0), all.length]).toEqual([range(1), COUNT]);
    expect(receiver.requests[all.indexOf(0)].headers['hookyard-out-of-order']).toBe('true');
    await delivery.stop();
  });

  test('is repeated after a kill from its first unstored one, in order', async () => {
    const { delivery, at, arrived } = await heldInRun();
    await delivery.stop('SIGKILL');
    const next = await hookyard.serve(['delivery']);
    const all = await arrived();
    expect(all[at]).toBeLessThanOrEqual(at);
    expect(all).toEqual([...range(1, at + 1), ...range(all[at])]);
    await next.stop();
  });
});
