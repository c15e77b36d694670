import { expect, test } from '@jest/globals';
import { useHookyard, useReceivers } from '../harness/hookyard.js';

const hookyard = useHookyard({ HOOKYARD_PARTITIONS: '1', HOOKYARD_PUBLISH_RATE_LIMIT: '1000000' });
const newReceiver = useReceivers();

test('filters on events and on deliveries combine alike, whether few deliveries match or many', async () => {
  const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
  receiver.reply(500);
  const few = await tenant.subscribe(receiver.url('/few'), {
    eventTypes: ['a', 'b'],
    retry: { maxAttempts: 1 },
  });
  const many = await tenant.subscribe(receiver.url('/many'));
  await tenant.change(many, { enabled: false });
  await tenant.publish(
    ...['a', 'b', 'a', 'b', 'a'].map((type, n) => ({ id: `e${n}`, type, key: `k${n % 3}` })),
  );
  for (let thousands = 0; thousands < 6; thousands++)
    await tenant.publish(...Array(1000).fill({ type: 'c' }));
  await tenant.until('/stats', { totals: { dead: 5 }, backlog: { count: 6005 } });

  const pages = async (query, limit = 2) => {
    const found = [];
    for (let cursor = ''; cursor !== null;) {
      const page = await tenant.get(`/deliveries?${query}&limit=${limit}${cursor && `&cursor=${cursor}`}`);
      found.push(page.data.map(({ eventId }) => eventId).join(' '));
      cursor = page.nextCursor;
    }
    return found;
  };
  for (const among of [
    `subscriptionId=${few.id}`,
    'status=dead',
    `subscriptionId=${many.id}`,
    'status=pending',
  ]) {
    const filters = ['eventType=A', 'key=k1', 'q=b', 'q=e2', 'key=k1&eventType=a', 'eventType=nothing'];
    expect([among, await Promise.all(filters.map((filter) => pages(`${among}&${filter}`)))]).toEqual([
      among,
      [['e4 e2', 'e0'], ['e4 e1'], ['e3 e1'], ['e2'], ['e4'], ['']],
    ]);
  }

  expect(await pages('status=dead&eventType=c')).toEqual(['']);
  const common = (await pages('status=pending&q=c', 1000)).join(' ').split(' ').filter(Boolean);
  expect([common.length, new Set(common).size]).toEqual([6000, 6000]);
});
