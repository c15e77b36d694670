import { describe, expect, test } from '@jest/globals';
import { firstIdAt, sortableId } from '#values';
import { grpcClient } from '../api/grpc-client.js';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { scrape } from '../operations/tools.js';

const hookyard = useHookyard({ HOOKYARD_PARTITIONS: '1' });
const receiver = useReceivers();
const times = (count: number, make) => Array.from({ length: count }, (_, n) => make(n));

async function allPages(api, path: string) {
  const pages = [await api.get(path)];
  while (pages.at(-1).nextCursor) pages.push(await api.get(`${path}&cursor=${pages.at(-1).nextCursor}`));
  return pages.map(({ data }) => data);
}

describe('a tenant whose filters are costly', () => {
  const COUNT = 12;

  /** Its events lie before the bystander's in the only partition. All go to one receiver, which shows their order. */
  async function crowd() {
    const [heavy, bystander, partner] = await Promise.all([hookyard.tenant(), hookyard.tenant(), receiver()]);
    const filterOf = (own) => ({
      $or: times(50, (n) => ({ lines: { $elemMatch: { s: { $contains: `${own}#${n}` } } } })),
    });
    for (let n = 0; n < 24; n++) await heavy.subscribe(partner.url(`/never/${n}`), { filter: filterOf(n) });
    await heavy.subscribe(partner.url('/heavy'));
    await bystander.subscribe(partner.url('/bystander'));
    const lines = times(4000, (n) => ({ s: `${n}` }));
    const event = (tenant, id, data) => ({ value: { tenant: tenant.id, id, type: 'a', key: 'k', data } });
    await hookyard.produce([
      ...times(COUNT, (n) => event(heavy, `h${n}`, { lines: n % 2 ? [] : lines })),
      event(bystander, 'b', {}),
    ]);
    const arrived = () => partner.requests.map(({ json }) => json.id);
    const addWork = () => hookyard.produce([event(heavy, undefined, { lines })]);
    return { heavy, partner, arrived, addWork };
  }

  test('is overtaken, keeps its own order, and is named in the log', async () => {
    const { heavy, partner, arrived, addWork } = await crowd();

    await partner.waitFor(COUNT + 1);

    expect(arrived().filter((id) => id !== 'b')).toEqual(times(COUNT, (n) => `h${n}`));
    const routedOrder = await hookyard.sql('SELECT id FROM delivery.event_log ORDER BY received_at, ref');
    expect(routedOrder.findIndex(({ id }) => id === 'b')).toBeLessThan(COUNT / 2);
    // It is named for the time that it has taken, and a quick machine needs more events for that.
    const named = new RegExp(`"tenant":"${heavy.id}","work":"routing".*over its share`);
    await eventually(async () => {
      if (!named.test(hookyard.output)) await addWork();
      expect(hookyard.output).toMatch(named);
    });
    const series = await scrape(hookyard.processes.at(-1));
    expect(series['hookyard_deferred_work_seconds_total{work="routing"}']).toBeGreaterThan(0);
    expect(series.hookyard_event_loop_delay_seconds_count).toBeGreaterThan(0);
  });

  test.each(['SIGKILL', 'SIGTERM'])('loses no event that is waiting at a %s', async (signal) => {
    const { heavy, partner, arrived } = await crowd();
    await partner.waitFor(1, ({ path }) => path === '/bystander');

    await hookyard.processes.at(-1).stop(signal);
    expect(arrived()).not.toContain(`h${COUNT - 1}`);
    await hookyard.serve();

    await heavy.deliveryOf(`h${COUNT - 1}`, { status: 'succeeded' });
    expect([...new Set(arrived())].filter((id) => id !== 'b')).toEqual(times(COUNT, (n) => `h${n}`));
    expect((await heavy.get('/deliveries')).data).toHaveLength(COUNT);
  });
});

test.each([false, true])(
  'a backfill waits behind itself only, and arrives whole and in order; killed: %s',
  async (killed) => {
    const [heavy, bystander, partner] = await Promise.all([hookyard.tenant(), hookyard.tenant(), receiver()]);
    for (let n = 0; n < 3; n++) await heavy.subscribe(partner.url(`/${n}`), { timeout: '2s' });
    await bystander.subscribe(partner.url('/bystander'));
    const event = (tenant, n) => ({
      value: { tenant: tenant.id, type: 'a', key: `k${n % 100}`, data: { n, pad: 'x'.repeat(600) } },
    });

    await hookyard.produce([...times(3000, (n) => event(heavy, n)), event(bystander, 0)]);

    await partner.waitFor(1, ({ path }) => path === '/bystander');
    if (killed) {
      await hookyard.processes.at(-1).stop('SIGKILL');
      await hookyard.serve();
    }
    await partner.waitFor(4500);
    await partner.waitFor(9001);
    await heavy.until('/stats', { totals: { succeeded: 9000 }, backlog: { count: 0 } });
    const [{ before }] = await hookyard.sql(
      `SELECT count(*)::int AS before FROM delivery.event_log
     WHERE tenant = $1 AND received_at <= (SELECT received_at FROM delivery.event_log WHERE tenant = $2)`,
      [heavy.id, bystander.id],
    );
    expect(before).toBeLessThan(2000);
    for (const path of ['/0', '/1', '/2']) {
      const firsts = [
        ...new Set(
          partner.requests.filter((request) => request.path === path).map(({ json }) => json.data.n),
        ),
      ];
      const byKey = (a: number, b: number) => (a % 100) - (b % 100);
      expect(firsts.sort(byKey)).toEqual(times(3000, (n) => n).sort(byKey));
    }
  },
);

test('without order, a replay goes at the pace of its receiver, and its old events are not given up for their age', async () => {
  const [tenant, partner] = await Promise.all([hookyard.tenant(), receiver()]);
  const path = `/subscriptions/${(await tenant.subscribe(partner.url(), { ordered: false, rateLimit: 20, retry: { maxAge: '1h' } })).id}`;
  await hookyard.sql(
    `INSERT INTO delivery.event_log (is_kept, received_at, tenant, id, ref, type, timestamp, hash, data)
     SELECT true, now(), $1, 'e' || n, $2 || lpad(n::text, 10, '0'), 'a', '', '', '{}' FROM generate_series(1, 4000) n`,
    [tenant.id, firstIdAt(Date.now() - 86_400_000)],
  );

  const { id } = await tenant.ok('POST', `${path}/replay`, {
    since: '2020-01-01T00:00:00Z',
    only: 'missing',
  });

  await partner.waitFor(60);
  expect(await tenant.get(`${path}/replays/${id}`)).toMatchObject({ status: 'running', queued: 2500 });
  await tenant.ok('PATCH', path, { rateLimit: null });
  await tenant.until('/stats', { totals: { succeeded: 4000, dead: 0 } });
  await tenant.until(`${path}/replays/${id}`, { status: 'completed' });
});

test('a schema check that is slow still passes, and one that would never end is refused with a remedy', async () => {
  const tenant = await hookyard.tenant();
  const schema = { anyOf: [{ pattern: '^(a+)+$' }, { maxLength: 30 }] };
  await hookyard.admin.ok('PUT', '/v1/event-types/text.checked', { schema });
  const publish = (length: number) =>
    tenant.request('POST', '/events', { type: 'text.checked', data: `${'a'.repeat(length)}!` });

  expect((await publish(19)).status).toBe(202);
  expect((await publish(60)).body).toMatchObject({
    code: 'schema_check_too_costly',
    detail: expect.stringContaining('Send smaller data'),
  });
  expect((await publish(2)).status).toBe(202);
});

test('a search that few of many events meet gives short pages, and its cursors lead to all of them', async () => {
  const tenant = await hookyard.tenant();
  const start = sortableId(Date.now());
  await hookyard.sql(
    `WITH events AS (
       INSERT INTO delivery.event_log (is_kept, received_at, tenant, id, ref, type, key, timestamp, hash, data)
       SELECT true, now(), $1, 'e' || n, $2 || lpad(n::text, $3, '0'), CASE WHEN n % 2 = 0 OR n % 5001 = 0 THEN 'a' ELSE 'b' END,
         'k' || n % 2, '', '', '{}'
       FROM generate_series(1, 26000) n RETURNING id, ref
     )
     INSERT INTO delivery.delivery_log (is_kept, created_at, updated_at, attempt_count, tenant, id, subscription_id)
     SELECT true, now(), now(), 1, $1, ref || '1', 'sub_gone' FROM events`,
    [tenant.id, start.slice(0, 10), start.length - 10],
  );
  const expected = [['e25005'], [], ['e15003'], [], ['e5001'], []];

  const events = await allPages(tenant, '/events?type=a&key=k1');
  const deliveries = await allPages(tenant, '/deliveries?eventType=a&key=k1');

  expect(events.map((page) => page.map(({ id }) => id))).toEqual(expected);
  expect(deliveries.map((page) => page.map(({ eventId }) => eventId))).toEqual(expected);
});

test('subscriptions with large filters are listed in short pages, and a journey explains them all', async () => {
  const tenant = await hookyard.tenant();
  const made = [];
  for (let s = 0; s < 24; s++) {
    const filter = { sku: times(6000, (n) => `${s}-${n}`) };
    made.push((await tenant.subscribe(`http://127.0.0.1:1/${s}`, { filter })).id);
  }
  const [event] = await tenant.publish({ data: { sku: 'none' } });

  const pages = await allPages(tenant, '/subscriptions?limit=100');

  expect(pages.length).toBeGreaterThan(1);
  expect(pages.flatMap((page) => page.map(({ id }) => id)).sort()).toEqual(made.toSorted());
  const journey = await eventually(() => tenant.get(`/events/${event}/journey`));
  expect(journey.subscriptions).toHaveLength(24);
});

describe("a tenant's large uploads", () => {
  const data = 'x'.repeat(900_000);

  test('by gRPC all get their turn, whether they pass or not', async () => {
    const tenant = await hookyard.tenant();
    const grpc = grpcClient(hookyard, tenant.key);
    const publish = (n: number) =>
      grpc.exchange('Publish', {
        tenant: tenant.id,
        event: { type: n % 2 ? 'a' : '', data: Buffer.from(JSON.stringify(data)) },
      });

    const answers = await Promise.all(times(60, publish));

    expect(answers.map(({ status }) => status)).toEqual(
      times(60, (n) => (n % 2 ? 'OK' : 'INVALID_ARGUMENT')),
    );
  });
});
