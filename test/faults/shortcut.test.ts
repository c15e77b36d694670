import { expect, test } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';

const hookyard = useHookyard({ HOOKYARD_PARTITIONS: '1' });
const newReceiver = useReceivers();
const ids = (requests) => requests.map(({ json }) => json.id);

async function shortcuts() {
  const answer = await fetch(`http://127.0.0.1:${hookyard.processes[0].env.HOOKYARD_OPS_PORT}/metrics`);
  return Number(/^hookyard_intake_shortcuts_total (.*)$/m.exec(await answer.text())[1]);
}

/** Gives a tenant whose last event took the shortcut. All have one key. */
async function trickling() {
  const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
  await tenant.subscribe(receiver.url());
  const published = [];
  const publish = async (count = 1) =>
    published.push(...(await tenant.publish(...Array(count).fill({ key: 'k' }))));
  const delivered = () => tenant.deliveryOf(published.at(-1), { status: 'succeeded' });
  await eventually(async () => {
    const before = await shortcuts();
    await publish();
    await delivered();
    expect(await shortcuts()).toBe(before + 1);
  });
  return { tenant, receiver, published, publish, delivered };
}

test('what takes the shortcut is sent once, and a conflict there is rejected once', async () => {
  const { tenant, receiver, published, publish, delivered } = await trickling();
  await tenant.publish({ id: published[0], key: 'k', data: 'other' });
  await hookyard.records('events.rejected', 1, tenant.id);
  await publish();
  await delivered();
  expect(ids(receiver.requests)).toEqual(published);
  expect(await hookyard.records('events.rejected', 1, tenant.id)).toHaveLength(1);
});

test('it does not overtake what waits on the topic while PostgreSQL stalls', async () => {
  const { tenant, receiver, published, publish, delivered } = await trickling();
  const release = await hookyard.holdLock('LOCK delivery.queue');
  for (const count of [1, 1, 10, 1, 1]) {
    await publish(count);
    await hookyard.records('deliveries', published.length, tenant.id);
  }
  await release();
  await delivered();
  expect(ids(receiver.requests)).toEqual(published);
});
