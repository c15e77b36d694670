import { afterEach, expect, test } from '@jest/globals';
import { NODE_OPTIONS, shiftDatabase } from '../harness/clock.js';
import { eventually } from '../harness/eventually.js';
import { Hookyard, useReceivers } from '../harness/hookyard.js';

const DAY = 86_400_000;
const receiver = useReceivers();
let hookyard: Hookyard;

afterEach(async () => {
  await hookyard.close();
  expect(hookyard.output).not.toContain('"level":"error"');
});

async function serveDaysAgo(days: number) {
  await shiftDatabase(hookyard, -days * DAY);
  return hookyard.serve([], { NODE_OPTIONS, TEST_CLOCK_SHIFT_MS: String(-days * DAY) });
}
const countOf = async (table: string) => (await hookyard.sql(`SELECT FROM delivery.${table}`)).length;
const idsOf = ({ data }) => data.map(({ id, eventId }) => eventId ?? id);

async function install({ withoutPeriods = false } = {}) {
  const settings = { HOOKYARD_PARTITIONS: '1', HOOKYARD_RETENTION: '2d', HOOKYARD_PURGE_INTERVAL: '300ms' };
  hookyard = await new Hookyard().configure(settings);
  if (!withoutPeriods) return;
  await hookyard.run('migrate');
  // No period is opened before this one, so all is kept apart.
  await hookyard.sql(`INSERT INTO delivery.log_periods VALUES ('~', '~', false)`);
}

/** Leaves, three days old: a delivery that took two attempts, one that still fails, and 1,200 others. */
async function oldLog({ withoutPeriods }) {
  await install({ withoutPeriods });
  const past = await serveDaysAgo(3);
  if (!withoutPeriods) await eventually(async () => expect(await countOf('log_periods')).toBe(2));
  const [tenant, partner] = await Promise.all([hookyard.tenant(), receiver()]);
  await tenant.subscribe(partner.url(), { retry: { schedule: ['4d'], maxAge: '7d' } });
  partner.reply(({ json }) => (json.data.fails ? 500 : 200));
  await tenant.publish({ id: 'retried', data: { fails: true } }, { id: 'unfinished', data: { fails: true } });
  for (let n = 0; n < 2; n++) await tenant.publish(...Array(600).fill({}));
  await tenant.until('/stats', { totals: { attempts: 1202 } });
  partner.reply(200);
  await tenant.ok('POST', `/deliveries/${(await tenant.deliveryOf('retried')).id}/retry`);
  await tenant.deliveryOf('retried', {
    status: 'succeeded',
    attempts: [{ statusCode: 500 }, { statusCode: 200 }],
  });
  await past.stop();
  await shiftDatabase(hookyard, 0);
  return { tenant, partner };
}

test.each([
  ['partitioned', false, 1201],
  ['kept', true, 0],
  ["tenant's part of the", false, 1201, '2d'],
])(
  'a purge of the %s log under traffic keeps only what is still being retried',
  async (_, withoutPeriods, partitioned, retention = undefined) => {
    const { tenant, partner } = await oldLog({ withoutPeriods });
    expect(await countOf('delivery_log_periods')).toBe(partitioned);

    await hookyard.serve([], retention && { HOOKYARD_RETENTION: '30d' });
    if (retention) {
      const put = (fields) => hookyard.admin.request('PUT', `/v1/tenants/${tenant.id}`, fields);
      expect((await put({ retention: '31d' })).body.detail).toContain("at most the installation's 30d");
      await eventually(async () => expect(await countOf('log_periods')).toBeGreaterThan(2));
      expect(await countOf('delivery_log_periods')).toBe(partitioned);
      expect((await put({ retention })).body).toMatchObject({ retention });
    }
    const live = [];
    await eventually(async () => {
      live.unshift(...(await tenant.publish({})));
      await tenant.deliveryOf(live[0], { status: 'succeeded' });
      expect(idsOf(await tenant.get('/events?limit=1000'))).toEqual([...live, 'unfinished']);
    });

    expect(idsOf(await tenant.get('/deliveries?limit=1000'))).toEqual([...live, 'unfinished']);
    expect(
      await hookyard.sql(`SELECT number FROM delivery.attempts WHERE at < now() - interval '1d'`),
    ).toHaveLength(1);
    expect(await countOf('event_ids')).toBeLessThanOrEqual(live.length + 1);
    const { id } = await tenant.deliveryOf('unfinished', { status: 'failed', attempts: { length: 1 } });
    await tenant.ok('POST', `/deliveries/${id}/retry`);
    await tenant.deliveryOf('unfinished', { status: 'succeeded', attempts: { length: 2 } });

    // The id that was purged is free again, and the one that was kept is still known.
    const sent = partner.requests.length;
    await tenant.publish({ id: 'unfinished', data: { fails: true } }, { id: 'retried', data: 'anew' });
    await tenant.deliveryOf('retried', { status: 'succeeded', attemptCount: 1 });
    expect(partner.requests.slice(sent).map(({ json }) => json.data)).toEqual(['anew']);
  },
);

test('a backup puts a drop off and holds up no delivery, and what is retried meanwhile keeps its event', async () => {
  const { tenant, partner } = await oldLog({ withoutPeriods: false });
  const release = await hookyard.holdLock(
    'LOCK delivery.delivery_log, delivery.event_log IN ACCESS SHARE MODE',
  );

  await (await hookyard.serve()).printed(/it is left to the next purge/);
  const [live] = await tenant.publish({});
  await tenant.deliveryOf(live, { status: 'succeeded' });
  const [, old] = (await tenant.get('/deliveries?status=succeeded')).data;
  await tenant.ok('POST', `/deliveries/${old.id}/retry`);
  await tenant.until(`/deliveries/${old.id}`, { status: 'succeeded', attemptCount: 2 });
  await release();

  await eventually(async () =>
    expect(idsOf(await tenant.get('/deliveries'))).toEqual([live, old.eventId, 'unfinished']),
  );
  expect((await tenant.get(`/deliveries/${old.id}`)).payload).toBe(partner.requests.at(-1).body.toString());
});

test('what is kept apart and what is in periods read as one', async () => {
  await install({ withoutPeriods: true });
  await hookyard.serve();
  const [tenant, partner] = await Promise.all([hookyard.tenant(), receiver()]);
  const subscription = await tenant.subscribe(partner.url());
  const deliver = async (id: string) =>
    tenant.deliveryOf((await tenant.publish({ id, key: 'k' }))[0], { status: 'succeeded' });
  for (const id of ['a', 'b']) await deliver(id);

  await hookyard.sql('DELETE FROM delivery.log_periods');
  await eventually(async () => expect(await countOf('log_periods')).toBe(2));
  for (const id of ['a', 'c', 'c', 'd']) await deliver(id);

  expect([
    await countOf('delivery_log_kept'),
    await countOf('delivery_log_periods'),
    partner.requests.length,
  ]).toEqual([2, 2, 4]);
  for (const path of [
    '/events?',
    '/events?key=k&',
    '/deliveries?',
    '/deliveries?key=k&',
    `/deliveries?subscriptionId=${subscription.id}&`,
  ]) {
    const first = await tenant.get(`${path}limit=3`);
    const second = await tenant.get(`${path}limit=3&cursor=${first.nextCursor}`);
    expect([idsOf(first), idsOf(second)]).toEqual([['d', 'c', 'b'], ['a']]);
  }
});
