import { expect, test } from '@jest/globals';
import { TABLE } from '../api/access-table.js';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { dataOf, outcomesOf } from './scene.js';

/** Filters name the guess, which one hidden field equals. Nobody but the producer names the marker. */
const [GUESS, MARKER] = ['guess-4f1c', 'marker-9b27'];
const HIDDEN = ['customer.email', 'customer.phone', 'lines.cost'];
const SHOWN = { customer: { name: 'A shop' }, lines: [{ sku: 'a' }, { sku: 'b' }] };
const orderWith = (secret) => ({
  customer: { name: 'A shop', email: secret && GUESS, phone: secret },
  lines: [
    { sku: 'a', cost: secret && GUESS },
    { sku: 'b', cost: secret },
  ],
});

// prettier-ignore
const CONDITIONS = [GUESS, [GUESS], { $eq: GUESS }, { $in: [GUESS] }, { $ne: GUESS }, { $nin: [GUESS] }, { $gt: 'f' }, { $gte: 'f' },
  { $lt: 'h' }, { $lte: 'h' }, { $prefix: 'gue' }, { $suffix: '1c' }, { $contains: 'ess' }, { $exists: true }, { $exists: false }];
const FILTERS = [
  ...CONDITIONS.map((condition) => ({ 'customer.email': condition })),
  { lines: { $elemMatch: { cost: GUESS } } },
  { 'lines.cost': GUESS },
  { $not: { 'customer.email': GUESS } },
  { $or: [{ 'customer.email': GUESS }, { none: 1 }] },
  { $and: [{ 'customer.email': GUESS }] },
];
const SCRIPTS = ['console.log(JSON.stringify(webhook)); return webhook', 'throw JSON.stringify(webhook)'].map(
  (body) => `function handler(webhook) { ${body}; }`,
);

/** Without what differs between any two tenants. */
const generic = (text: string) =>
  text
    .replaceAll(/\b(tenant|sub|dlv|evt|atmpt|job|rpl|msg|key)[-_][\w-]+/g, '$1')
    .replaceAll(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, 'time');

export function planTests(hookyard, newReceiver) {
  const putPlan = (name, plan) => hookyard.admin.ok('PUT', `/v1/plans/${name}`, plan);

  test('nothing that a tenant reads or controls holds a hidden field, or depends on it', async () => {
    await putPlan('basic', { eventTypes: ['sale.*'], hide: { 'sale.*': HIDDEN }, maxSubscriptions: 50 });
    await hookyard.admin.ok('PUT', '/v1/event-types/sale.made', { example: orderWith(MARKER) });
    await hookyard.admin.ok('PUT', '/v1/event-types/payout.made', { description: MARKER });
    const receiver = await newReceiver();
    receiver.reply(({ body }) => ({ status: 200, body }));

    const seenWith = async (secret) => {
      const tenant = await hookyard.tenant({ plan: 'basic' });
      const subscribe = (path, fields = {}) => tenant.subscribe(receiver.url(`/${path}`), fields);
      const plain = await subscribe('plain');
      for (const [place, filter] of FILTERS.entries()) await subscribe(place, { filter });
      for (const [place, transform] of SCRIPTS.entries())
        await subscribe(`script${place}`, { transform, retry: { maxAttempts: 1 } });
      await subscribe('system', { eventTypes: ['webhook.delivery_dead'] });
      const before = receiver.requests.length;
      await hookyard.admin.ok('POST', `/v1/tenants/${tenant.id}/events`, [
        { id: 'other', type: 'payout.made', data: { secret } },
        { id: 'sale', type: 'sale.made', key: 'k', data: orderWith(secret) },
      ]);
      const settled = () =>
        eventually(async () => {
          const { data } = await tenant.get('/deliveries?limit=100');
          expect(data.length).toBeGreaterThan(3);
          expect(data.filter(({ status }) => !['succeeded', 'dead'].includes(status))).toEqual([]);
          return data;
        });
      await receiver.waitFor(1, ({ path, json }) => path === '/system' && json.tenant_id === tenant.id);
      await settled();
      const replay = await tenant.ok('POST', `/subscriptions/${plain.id}/replay`, {
        since: '2020-01-01T00:00:00Z',
        only: 'all',
      });
      await tenant.until(`/subscriptions/${plain.id}/replays/${replay.id}`, { status: 'completed' });
      const deliveries = await settled();
      const sent = receiver.requests.slice(before);

      const api = new Api(hookyard.origin, tenant.key);
      const ids = {
        event: ['sale', 'other'],
        message: ['sale', 'other'],
        name: ['sale.made', 'payout.made'],
        type: ['sale.made', 'payout.made'],
        replay: [replay.id],
        delivery: deliveries.map(({ id }) => id),
      };
      const paths = [TABLE.view, TABLE['any key']].flatMap(Object.entries).flatMap(([kind, routes]) =>
        routes
          .filter((route) => route.startsWith('GET '))
          .flatMap((route) =>
            (ids[kind] ?? [plain.id]).map((id) =>
              route
                .slice(4)
                .replace(/\{(tenant|app)\}/, tenant.id)
                .replace(/\{(subscriptionId|endpoint)\}/, plain.id)
                .replaceAll(/\{\w+\}/g, id),
            ),
          ),
      );
      const read = async (path) => {
        return (
          await api.request('GET', path + (path.includes('/app/') ? '?with_content=true&with_msg=true' : ''))
        ).text;
      };
      const answers = await Promise.all([...new Set(paths)].map(read));
      expect(answers.filter((text) => text.includes('A shop')).length).toBeGreaterThan(5);

      const previews = [];
      for (const transform of [null, ...SCRIPTS])
        for (const which of [{ eventId: 'sale' }, { eventId: 'other' }, { event: { type: 'sale.made' } }]) {
          const path = `/subscriptions/${plain.id}/preview`;
          const { status, body, text } = await tenant.request('POST', path, { ...which, transform });
          answers.push(text);
          previews.push([status, body.body, body.error, body.logs]);
        }
      const searches = await tenant.get(`/deliveries?q=${GUESS}`);
      const { subscriptions } = await tenant.get('/events/sale/journey');
      return {
        answers,
        sent: sent.map(({ path, json }) => generic(JSON.stringify([path, json.data]))).sort(),
        told: generic(
          JSON.stringify([
            previews,
            searches.data,
            subscriptions
              .map(({ url, outcome, reason, failedConditions }) =>
                JSON.stringify([url, outcome, reason, failedConditions]),
              )
              .sort(),
            (await api.get('/v1/usage')).data,
          ]),
        ),
      };
    };

    const [marked, absent] = [await seenWith(MARKER), await seenWith(undefined)];
    expect(marked.sent).toContain(JSON.stringify(['/plain', SHOWN]));
    expect(marked.sent).toEqual(absent.sent);
    expect(marked.sent.join()).not.toContain(MARKER);
    expect(marked.told).toEqual(absent.told);
    expect(marked.answers.filter((text) => text.includes(MARKER))).toEqual([]);
  });

  test('a type outside the plan is not in the catalog, cannot be subscribed to, and its journey says so', async () => {
    await putPlan('orders', { eventTypes: ['order.*'], maxSubscriptions: 1 });
    for (const type of ['order.shipped', 'invoice.paid'])
      await hookyard.admin.ok('PUT', `/v1/event-types/${type}`, {});
    const [tenant, receiver] = [await hookyard.tenant({ plan: 'orders' }), await newReceiver()];
    const { data } = await new Api(hookyard.origin, tenant.key).get('/v1/event-types');
    expect(data.map(({ name }) => name).filter((name) => !name.startsWith('webhook.'))).toEqual([
      'order.shipped',
    ]);
    await expect(tenant.subscribe(receiver.url(), { eventTypes: ['invoice.paid'] })).rejects.toThrow(/plan/);
    await tenant.subscribe(receiver.url());
    await expect(tenant.subscribe(receiver.url('/more'))).rejects.toThrow(/409/);

    await tenant.publish({ id: 'i', type: 'invoice.paid', key: 'k' }, { key: 'k', data: { n: 1 } });
    expect(dataOf(await receiver.waitFor(1))).toEqual([{ n: 1 }]);
    expect(await outcomesOf(tenant, 'i')).toEqual(['not_in_plan']);
    expect((await hookyard.admin.request('DELETE', '/v1/plans/orders')).status).toBe(409);
    await expect(hookyard.tenant({ plan: 'nothing' })).rejects.toThrow(/400.*plan/);
  });

  test('a change applies to what still waits', async () => {
    await putPlan('changing', { eventTypes: ['*'] });
    const [tenant, receiver] = [await hookyard.tenant({ plan: 'changing' }), await newReceiver()];
    const subscription = await tenant.subscribe(receiver.url());
    await tenant.change(subscription, { enabled: false });
    await tenant.publish(
      { id: 'i', type: 'invoice.paid', key: 'k' },
      { id: 'o', key: 'k', data: orderWith(MARKER) },
    );
    await tenant.deliveryOf('o');
    await putPlan('changing', { eventTypes: ['order.*'], hide: { '*': HIDDEN } });
    await tenant.change(subscription, { enabled: true });
    expect(dataOf(await receiver.waitFor(1))).toEqual([SHOWN]);
    await tenant.deliveryOf('i', { status: 'dead', deadReason: 'not_in_plan' });
  });

  test("a type is in each plan that one of Svix's feature flags names", async () => {
    await putPlan('beta', { eventTypes: [] });
    const type = { name: 'beta.seen', description: '', featureFlags: ['beta'] };
    await hookyard.admin.ok('POST', '/api/v1/event-type', type);
    const [tenant, receiver] = [await hookyard.tenant({ plan: 'beta' }), await newReceiver()];
    await tenant.subscribe(receiver.url());
    await tenant.publish({ key: 'k' }, { type: 'beta.seen', key: 'k', data: { n: 2 } });
    expect(dataOf(await receiver.waitFor(1))).toEqual([{ n: 2 }]);
  });
}
