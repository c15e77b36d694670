import { expect, test } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { dataOf, outcomesOf } from './scene.js';

const requiring = (name: string) => ({ type: 'object', required: [name] });
const renaming = (from: string, to: string) =>
  `function downgrade({ ${from}, ...rest }) { if (rest.breaks) throw new Error('No'); return { ${to}: ${from}, ...rest }; }`;
const VERSIONS = [
  { dataVersion: '1', schema: requiring('sum') },
  { dataVersion: '2', schema: requiring('total'), downgrade: renaming('total', 'sum') },
  { dataVersion: '3', schema: requiring('amount'), downgrade: renaming('amount', 'total') },
];

export function versionTests(hookyard, newReceiver, mailServer) {
  const put = (type, versions, example?) =>
    hookyard.admin.request('PUT', `/v1/event-types/${type}`, { versions, example });

  test('each subscription keeps the version that it was built for, and its filter sees that one', async () => {
    const [tenant, receiver, type] = [await hookyard.tenant(), await newReceiver(), 'bill.sent'];
    const subscriptions = [];
    for (const [place, field] of ['sum', 'total', 'amount'].entries()) {
      expect((await put(type, VERSIONS.slice(0, place + 1), { [field]: 1 })).status).toBeLessThan(300);
      subscriptions.push(
        await tenant.subscribe(receiver.url(`/${field}`), { filter: { [field]: { $gt: 5 } } }),
      );
    }
    await tenant.subscribe(receiver.url('/named'), { dataVersions: { [type]: '2' } });
    const event = (id, data, dataVersion?) => ({ id, type, key: 'k', data, dataVersion });
    await tenant.publish(
      event('small', { amount: 1 }, '3'),
      event('new', { amount: 7 }, '3'),
      event('old', { sum: 8 }),
    );
    await receiver.waitFor(7);
    const got = (path) =>
      receiver.requests
        .filter((one) => one.path === path)
        .map(({ headers, json }) => [headers['hookyard-data-version'], json.data]);
    expect(got('/sum')).toEqual([
      ['1', { sum: 7 }],
      ['1', { sum: 8 }],
    ]);
    expect(got('/total')).toEqual([['2', { total: 7 }]]);
    expect(got('/amount')).toEqual([['3', { amount: 7 }]]);
    expect(got('/named')).toEqual([
      ['2', { total: 1 }],
      ['2', { total: 7 }],
      ['1', { sum: 8 }],
    ]);

    const [oldest] = subscriptions;
    const request = await tenant.ok('POST', `/subscriptions/${oldest.id}/preview`, {
      eventId: 'new',
      dataVersion: '2',
    });
    expect(JSON.parse(request.body).data).toEqual({ total: 7 });
    const search = `/v1/subscriptions?tenant=${tenant.id}&eventType=${type}&dataVersion=1`;
    expect((await hookyard.admin.get(search)).data.map(({ id }) => id)).toEqual([oldest.id]);
    await expect(tenant.change(oldest, { dataVersions: { [type]: '9' } })).rejects.toThrow(
      /400.*dataVersions/,
    );
    await expect(tenant.publish(event('unknown', { amount: 1 }, '9'))).rejects.toThrow(/dataVersion/);
    await expect(tenant.publish(event('wrong', { sum: 1 }, '3'))).rejects.toThrow(/amount/);
  });

  test.each([
    ['does not parse', 'function downgrade(data) {', /failed/],
    ['is not there', 'function other() {}', /does not define/],
    ['returns nothing', 'function downgrade(data) {}', /returned nothing/],
    ['never ends', 'function downgrade() { for (;;); }', /failed/],
    [
      'breaks the older schema',
      'function downgrade(data) { return data; }',
      /breaks the schema of version "1"/,
    ],
  ])('a downgrade that %s is not saved', async (_, downgrade, message) => {
    const { status, body } = await put('bill.bad', [VERSIONS[0], { ...VERSIONS[1], downgrade }], {
      total: 1,
    });
    expect([status, body.errors]).toEqual([
      400,
      [{ field: 'versions[1].downgrade', message: expect.stringMatching(message) }],
    ]);
  });

  test('a failed downgrade holds its key, is explained, and is sent once the script is mended', async () => {
    const [tenant, receiver, type] = [await hookyard.tenant(), await newReceiver(), 'bill.failed'];
    await put(type, VERSIONS.slice(0, 2));
    const subscription = await tenant.subscribe(receiver.url(), { dataVersions: { [type]: '1' } });
    const event = (id, data) => ({ id, type, key: 'k', dataVersion: '2', data });
    await tenant.publish(event('a', { total: 1, breaks: true }), event('b', { total: 2 }));
    await tenant.deliveryOf('a', {
      status: 'failed',
      lastError: expect.stringMatching(/downgrade from version "2" failed/),
    });
    expect((await tenant.get('/events/a/journey')).subscriptions[0].reason).toMatch(/version/);
    expect(receiver.requests).toEqual([]);
    expect((await tenant.get(`/subscriptions/${subscription.id}`)).health.consecutiveFailures).toBe(0);

    await put(type, [
      VERSIONS[0],
      { ...VERSIONS[1], downgrade: 'function downgrade(data) { return { sum: data.total }; }' },
    ]);
    await tenant.ok('POST', `/subscriptions/${subscription.id}/retry-waiting`);
    expect(dataOf(await receiver.waitFor(2))).toEqual([{ sum: 1 }, { sum: 2 }]);
    expect(await outcomesOf(tenant, 'a')).toEqual(['delivery']);
  });

  test('a filter is asked once the downgrade works, and a later filter cancels no retry', async () => {
    const [tenant, receiver, type] = [await hookyard.tenant(), await newReceiver(), 'bill.filtered'];
    await put(type, VERSIONS.slice(0, 2));
    const subscription = await tenant.subscribe(receiver.url(), {
      dataVersions: { [type]: '1' },
      filter: { sum: 1 },
      retry: { schedule: ['1h'] },
    });
    receiver.reply(503);
    const event = (id, data) => ({ id, type, dataVersion: '2', data });
    await tenant.publish(event('retried', { total: 1 }), event('unwanted', { total: 2, breaks: true }));
    for (const id of ['retried', 'unwanted']) await tenant.deliveryOf(id, { status: 'failed' });

    receiver.reply(200);
    await tenant.change(subscription, { filter: { sum: 3 } });
    const downgrade = 'function downgrade(data) { return { sum: data.total }; }';
    await put(type, [VERSIONS[0], { ...VERSIONS[1], downgrade }]);
    await tenant.ok('POST', `/subscriptions/${subscription.id}/retry-waiting`);
    await tenant.deliveryOf('unwanted', { deadReason: 'cancelled' });
    await tenant.deliveryOf('retried', { status: 'succeeded' });
  });

  test('a filter is also asked of those that made no attempt before the downgrade was mended', async () => {
    const [tenant, receiver, type] = [await hookyard.tenant(), await newReceiver(), 'bill.mended'];
    await put(type, VERSIONS.slice(0, 2));
    const fields = { dataVersions: { [type]: '1' }, filter: { sum: 1 }, retry: { schedule: ['1h'] } };
    const subscription = await tenant.subscribe(receiver.url(), fields);
    const events = [1, 2, 3, 1].map((total, n) => ({
      id: `e${n}`,
      type,
      key: 'k',
      dataVersion: '2',
      data: { total, breaks: true },
    }));
    await tenant.publish(...events);
    await tenant.deliveryOf('e0', { status: 'failed' });
    await tenant.deliveryOf('e3', { attemptCount: 0 });
    const { id } = await tenant.deliveryOf('e2', { attemptCount: 0 });
    await tenant.ok('POST', `/deliveries/${id}/cancel`);
    await tenant.deliveryOf('e2', { deadReason: 'cancelled' });
    await tenant.ok('POST', `/deliveries/${id}/retry`);
    await tenant.deliveryOf('e2', { status: 'pending' });

    const downgrade = 'function downgrade(data) { return { sum: data.total }; }';
    await put(type, [VERSIONS[0], { ...VERSIONS[1], downgrade }]);
    await tenant.ok('POST', `/subscriptions/${subscription.id}/retry-waiting`);
    await tenant.deliveryOf('e3', { status: 'succeeded' });
    expect(receiver.requests.map(({ json }) => json.id)).toEqual(['e0', 'e3']);
  });

  test('events with versions go in batches', async () => {
    const [tenant, receiver, type] = [await hookyard.tenant(), await newReceiver(), 'bill.batched'];
    await put(type, VERSIONS.slice(0, 2));
    await hookyard.admin.ok('PUT', '/v1/dialects/batches', {
      extends: 'standard',
      batch: { wrapper: 'events' },
    });
    const subscription = await tenant.subscribe(receiver.url(), {
      dialect: 'batches',
      batch: { maxEvents: 10 },
      dataVersions: { [type]: '1' },
    });
    await tenant.change(subscription, { enabled: false });
    const ids = await tenant.publish(
      ...[1, 2].map((total) => ({ type, key: 'k', dataVersion: '2', data: { total } })),
    );
    await tenant.deliveryOf(ids[1]);
    await tenant.change(subscription, { enabled: true });
    const [{ json }] = await receiver.waitFor(1);
    expect(json.events.map(({ data }) => data)).toEqual([{ sum: 1 }, { sum: 2 }]);
  });

  test('a sunset is announced once, to those who are on that version', async () => {
    const [receiver, type, sunsetAt] = [await newReceiver(), 'bill.ended', '2031-05-01T00:00:00.000Z'];
    const tenant = await hookyard.tenant({ alertEmails: ['partner@shop.example'] });
    await mailServer.confirm('partner@shop.example');
    await put(type, VERSIONS.slice(0, 2));
    const old = await tenant.subscribe(receiver.url('/old'), {
      eventTypes: [type],
      dataVersions: { [type]: '1' },
    });
    await tenant.subscribe(receiver.url('/new'), { eventTypes: [type] });
    await tenant.subscribe(receiver.url('/alerts'), { eventTypes: ['webhook.version_sunset'] });
    const ending = [{ ...VERSIONS[0], sunsetAt }, VERSIONS[1]];
    await put(type, ending);
    await receiver.waitFor(1);
    await hookyard.admin.ok('PUT', `/v1/event-types/${type}`, { versions: ending, description: 'Changed' });
    await tenant.publish({ type, dataVersion: '2', data: { total: 1 } });
    await receiver.waitFor(3);

    expect(dataOf(receiver.requests, '/alerts')).toEqual([
      expect.objectContaining({ subscriptionId: old.id, eventType: type, dataVersion: '1', sunsetAt }),
    ]);
    const headersAt = (path) => receiver.requests.find((one) => one.path === path).headers;
    expect(headersAt('/old')).toMatchObject({
      sunset: 'Thu, 01 May 2031 00:00:00 GMT',
      deprecation: expect.stringMatching(/^@\d{10}$/),
    });
    expect(headersAt('/new').sunset).toBeUndefined();
    await eventually(() =>
      expect(mailServer.mails.filter(({ text }) => text.includes(type))).toMatchObject([
        { recipients: ['partner@shop.example'], text: expect.stringContaining('2031') },
      ]),
    );
  });
}
