import { expect, test } from '@jest/globals';
import { DAY } from '#values';
import { Clock } from '../harness/clock.js';
import { eventually } from '../harness/eventually.js';
import { useHookyard } from '../harness/hookyard.js';
import { dataOf, inMs, killAndRestart, outcomesOf } from './scene.js';

export function laterTests(hookyard, newReceiver) {
  test("an event joins its key's order when it is due, through a kill, unless it is withdrawn or erased", async () => {
    const [tenant, receiver] = [await hookyard.tenant(), await newReceiver()];
    await tenant.subscribe(receiver.url());
    const [sooner, later] = [inMs(5000), inMs(5200)];
    const event = (id, deliverAt?, key = 'k') => ({ id, key, deliverAt, data: { id } });
    const events = [event('c', later), event('b1', sooner), event('b2', sooner), event('a')];
    await tenant.publish(...events, event('withdrawn', sooner), event('erased', sooner, 'person'));
    await tenant.publish(...events);
    expect(await outcomesOf(tenant, 'erased')).toEqual(['scheduled']);
    expect(await tenant.ok('POST', '/events/withdrawn/cancel')).toMatchObject({ withdrawn: true });
    const erasure = await hookyard.admin.ok('POST', `/v1/tenants/${tenant.id}/erasures`, { key: 'person' });
    await eventually(async () =>
      expect(await hookyard.admin.get(`/v1/tenants/${tenant.id}/erasures/${erasure.id}`)).toMatchObject({
        status: 'completed',
      }),
    );
    expect(await hookyard.sql(`SELECT FROM delivery.scheduled WHERE key = 'person'`)).toEqual([]);
    await tenant.deliveryOf('a', { status: 'succeeded' });
    await killAndRestart(hookyard);

    const requests = await receiver.waitFor(4);
    expect(dataOf(requests).map(({ id }) => id)).toEqual(['a', 'b1', 'b2', 'c']);
    expect(requests[1].at).toBeGreaterThanOrEqual(Date.parse(sooner));
    expect(await outcomesOf(tenant, 'withdrawn')).toEqual(['withdrawn']);
    await tenant.deliveryOf('c');
    expect((await tenant.request('POST', '/events/c/cancel')).status).toBe(409);
  });

  test('one tenant of many withdraws only its own', async () => {
    const [one, other, receiver] = [await hookyard.tenant(), await hookyard.tenant(), await newReceiver()];
    for (const tenant of [one, other]) await tenant.subscribe(receiver.url(`/${tenant.id}`));
    const event = {
      id: 'both',
      type: 'order.shipped',
      tenants: [one.id, other.id],
      deliverAt: inMs(1500),
      data: {},
    };
    await hookyard.produce([{ value: event }]);
    expect((await one.request('POST', '/events/both/cancel')).text).not.toContain(other.id);
    await other.deliveryOf('both', { status: 'succeeded' });
    expect(receiver.requests.map(({ path }) => path)).toEqual([`/${other.id}`]);
    expect(await outcomesOf(one, 'both')).toEqual(['withdrawn']);
  });

  test('more than 30 days ahead is refused, and a time that has passed is now', async () => {
    const [tenant, receiver] = [await hookyard.tenant(), await newReceiver()];
    await tenant.subscribe(receiver.url());
    await expect(tenant.publish({ deliverAt: inMs(31 * DAY) })).rejects.toThrow(/deliverAt.*30 days/);
    await expect(tenant.publish({ deliverAt: 'tomorrow' })).rejects.toThrow(/deliverAt/);
    await hookyard.produce([
      { value: { type: 'a', tenant: tenant.id, deliverAt: inMs(31 * DAY), data: {} } },
    ]);
    await tenant.publish({ deliverAt: inMs(-DAY), data: { n: 1 } });
    expect(dataOf(await receiver.waitFor(1))).toEqual([{ n: 1 }]);
    await eventually(async () =>
      expect((await hookyard.admin.get(`/v1/rejected-events?tenant=${tenant.id}`)).data).toMatchObject([
        { reason: expect.stringMatching(/30 days/) },
      ]),
    );
  });

  test('of what waits with one key and type, only the newest is sent', async () => {
    const [tenant, receiver] = [await hookyard.tenant(), await newReceiver()];
    let answer;
    receiver.reply(({ json }) =>
      json.data.id === 'first' ? new Promise((resolve) => (answer = resolve)) : 200,
    );
    await tenant.subscribe(receiver.url(), { coalesce: true });
    const event = (id, key = 'k', type = 'order.shipped') => ({ id, key, type, data: { id } });
    await tenant.publish(event('first'));
    await receiver.waitFor(1);
    await tenant.publish(event('second'), event('paid', 'k', 'order.paid'), event('third'), event('newest'));
    await tenant.deliveryOf('third', { status: 'dead', deadReason: 'superseded' });
    // The one under way fails, and is not tried again.
    answer(500);

    expect(dataOf(await receiver.waitFor(3)).map(({ id }) => id)).toEqual(['first', 'paid', 'newest']);
    await tenant.deliveryOf('first', { status: 'dead', deadReason: 'superseded' });
    expect((await tenant.get('/events/second/journey')).subscriptions[0].reason).toMatch(/superseded/);
    expect(await hookyard.records('dead-letter', 0, tenant.id)).toEqual([]);
  });
}

export function purgeTests(newReceiver) {
  const startDaysAgo = async (hookyard, days) => {
    await hookyard.processes.at(-1)?.stop();
    await new Clock(Date.now() - days * DAY).govern(hookyard);
    await hookyard.serve();
  };
  const hookyard = useHookyard({ HOOKYARD_PURGE_INTERVAL: '1s' }, (starting) => startDaysAgo(starting, 4));

  test("a scheduled event outlives the log's purge", async () => {
    const [tenant, receiver] = [await hookyard.tenant({ retention: '1d' }), await newReceiver()];
    await tenant.subscribe(receiver.url());
    await tenant.publish({ id: 'far', deliverAt: inMs(0), data: { n: 2 } }, { id: 'now', data: { n: 1 } });
    await tenant.deliveryOf('now', { status: 'succeeded' });
    expect(await outcomesOf(tenant, 'far')).toEqual(['scheduled']);
    await startDaysAgo(hookyard, 1);
    await eventually(async () => expect((await tenant.request('GET', '/events/now')).status).toBe(404));
    expect(receiver.requests).toHaveLength(1);
    await startDaysAgo(hookyard, 0);
    expect(dataOf(await receiver.waitFor(2))).toEqual([{ n: 1 }, { n: 2 }]);
  });
}
