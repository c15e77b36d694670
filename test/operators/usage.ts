import { expect, test } from '@jest/globals';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';

export function usageTests(hookyard, newReceiver) {
  test('usage counts each event, delivery and attempt once, and outlives its tenant', async () => {
    const [tenant, receiver] = [await hookyard.tenant(), await newReceiver()];
    receiver.reply(({ path }) =>
      path === '/b' && receiver.requests.filter((one) => one.path === path).length === 1 ? 500 : 200,
    );
    for (const path of ['/a', '/b'])
      await tenant.subscribe(receiver.url(path), { retry: { schedule: ['0s'] } });
    const events = [1, 2, 3].map((n) => ({ id: `e${n}`, key: 'k', data: { n } }));
    await tenant.publish(...events);
    await tenant.publish(...events, { id: 'last', key: 'k', data: { n: 4 } });
    await receiver.waitFor(9);

    const expected = { events: 4, deliveries: 8, attempts: 9, bytes: 9 * '{"n":1}'.length };
    const totals = async (api, query = `tenant=${tenant.id}`) => {
      const { data } = await api.get(`/v1/usage?${query}`);
      return Object.fromEntries(
        Object.keys(expected).map((name) => [name, data.reduce((sum, day) => sum + day[name], 0)]),
      );
    };
    await eventually(async () =>
      expect(await totals(new Api(hookyard.origin, tenant.key), '')).toEqual(expected),
    );
    await hookyard.admin.ok('DELETE', `/v1/tenants/${tenant.id}`);
    await eventually(() => hookyard.tenant({}, tenant.id));
    expect(await totals(hookyard.admin)).toEqual(expected);
  });

  test('a period has the days that it touches, in pages or as CSV', async () => {
    await hookyard.sql(`INSERT INTO delivery.usage SELECT day::date, session, 1, 2, 3, 5000000000, tenant
      FROM generate_series('2020-01-30', '2020-02-02', interval '1 day') day, unnest('{a|1,b}'::text[]) tenant, generate_series(0, 1) session`);
    const period = 'since=2020-01-31&until=2020-02-02';
    const rows = ['b,2020-02-01', 'a|1,2020-02-01', 'b,2020-01-31', 'a|1,2020-01-31'].map(
      (row) => `${row},2,4,6,10000000000`,
    );
    const first = await hookyard.admin.get(`/v1/usage?${period}&limit=3`);
    const second = await hookyard.admin.get(`/v1/usage?${period}&cursor=${first.nextCursor}`);
    expect([...first.data, ...second.data].map((row) => Object.values(row).join())).toEqual(rows);

    const lines = ['tenant,day,events,deliveries,attempts,bytes', ...rows, ''];
    expect(
      (await hookyard.admin.request('GET', `/v1/usage?${period}`, undefined, { accept: 'text/csv' })).text,
    ).toBe(lines.join('\r\n'));
    expect(
      (await hookyard.run('usage', '--since', '2020-01-31', '--until', '2020-02-01T00:00:01Z', '--csv'))
        .output,
    ).toBe(lines.join('\n'));
  });

  test("the delay of first attempts leaves out a receiver's outage", async () => {
    const read = async () => {
      const text = await (
        await fetch(`http://127.0.0.1:${hookyard.processes[0].env.HOOKYARD_OPS_PORT}/metrics`)
      ).text();
      return [
        'first_attempt_delay_seconds_count',
        'first_attempt_delay_seconds_sum',
        'delivery_latency_seconds_sum',
      ].map((name) => Number(new RegExp(`^hookyard_${name}\\S* (.*)`, 'm').exec(text)?.[1] ?? 0));
    };
    const [tenant, receiver] = [await hookyard.tenant(), await newReceiver()];
    receiver.reply(() => (receiver.requests.length === 1 ? 500 : 200));
    await tenant.subscribe(receiver.url(), { retry: { schedule: ['2s'] } });
    const before = await read();
    await tenant.deliveryOf((await tenant.publish(...Array(20).fill({ key: 'k' }))).at(-1), {
      status: 'succeeded',
    });
    const [count, delay, latency] = (await read()).map((value, place) => value - before[place]);
    expect(count).toBe(20);
    expect(latency - delay).toBeGreaterThan(19 * 1.5);
  });

  test('subscriptions are found across tenants by host, type and health', async () => {
    const [one, two, receiver] = [
      await hookyard.tenant(),
      await hookyard.tenant(),
      await newReceiver({ host: '127.0.0.77' }),
    ];
    receiver.reply(500);
    const failing = await one.subscribe(receiver.url('/t0ken'), {
      eventTypes: ['legacy.*'],
      retry: { maxAttempts: 1 },
    });
    const byName = await two.subscribe(receiver.url(), { eventTypes: ['Legacy.Paid'] });
    const disabled = await two.subscribe('http://127.0.0.77:1/', {
      eventTypes: ['new.paid'],
      enabled: false,
    });
    await one.deliveryOf((await one.publish({ type: 'legacy.paid' }))[0], { status: 'dead' });

    const found = async (query) =>
      (await hookyard.admin.get(`/v1/subscriptions?host=127.0.0.77${query}`)).data.map(({ id }) => id);
    expect(await found('')).toEqual([disabled.id, byName.id, failing.id]);
    expect(await found(':1')).toEqual([disabled.id]);
    expect(await found('&eventType=legacy.paid')).toEqual([byName.id, failing.id]);
    for (const [health, { id }] of Object.entries({ degraded: failing, healthy: byName, disabled }))
      expect(await found(`&health=${health}`)).toEqual([id]);
    const { nextCursor } = await hookyard.admin.get('/v1/subscriptions?host=127.0.0.77&limit=2');
    expect(await found(`&cursor=${nextCursor}`)).toEqual([failing.id]);
    expect(
      (await hookyard.run('subscriptions', 'search', '--host', '127.0.0.77', '--health', 'degraded')).output,
    ).toMatch(`${one.id}  ${failing.id}`);
  });
}
