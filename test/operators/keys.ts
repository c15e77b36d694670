import { expect, test } from '@jest/globals';
import { OPERATIONS } from '../api/spec.js';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { operator, refusalOf } from './scene.js';

const MARKER = 'MARKERx7q';

export function keyTests(hookyard, newReceiver) {
  const publish = (api, tenant, ...types) =>
    api.request(
      'POST',
      `/v1/tenants/${tenant.id}/events`,
      types.map((type) => ({ type, data: {} })),
    );

  test("a producer's key publishes its own types for its own tenants, all or none, and shows when it was used", async () => {
    const [ours, other] = [await hookyard.tenant(), await hookyard.tenant()];
    const producer = await operator(hookyard, ['publish'], { tenants: [ours.id], eventTypes: ['order.*'] });
    const listed = async () =>
      (await hookyard.admin.get('/v1/operator-keys')).data.find(({ id }) => id === producer.id);
    expect(await listed()).toMatchObject({ lastUsedAt: null, hint: producer.key.slice(-4) });

    expect(refusalOf(await publish(producer, ours, 'order.paid', 'user.created'))).toBe('403 key_narrowed');
    expect(refusalOf(await publish(producer, other, 'order.paid'))).toBe('403 wrong_tenant');
    expect((await publish(producer, ours, 'Order.Shipped')).status).toBe(202);
    await ours.until('/events', { data: [{ type: 'Order.Shipped' }] });
    expect(Date.now() - Date.parse((await listed()).lastUsedAt)).toBeLessThan(60_000);
    expect(JSON.stringify(await listed())).not.toContain(producer.key);

    const message = { eventType: 'order.paid', payload: {}, application: { uid: 'made-up', name: 'a' } };
    expect(
      (await (await operator(hookyard, ['publish'])).request('POST', '/api/v1/app/made-up/msg', message))
        .status,
    ).toBe(403);
  });

  test('a key is replaced under load with no failed publish, and the old one stops at once', async () => {
    const tenant = await hookyard.tenant();
    let inUse = await operator(hookyard, ['publish']);
    const [statuses, open] = [new Set(), new Set()];
    let isDone = false;
    const load = Array.from({ length: 8 }, async () => {
      while (!isDone) {
        const sending = publish(inUse, tenant, 'order.paid');
        open.add(sending);
        statuses.add((await sending).status);
        open.delete(sending);
      }
    });
    for (let round = 0; round < 5; round++) {
      const old = inUse;
      inUse = await operator(hookyard, ['publish']);
      await Promise.all(open);
      await hookyard.admin.ok('DELETE', `/v1/operator-keys/${old.id}`);
      expect(refusalOf(await publish(old, tenant, 'order.paid'))).toBe('401 invalid_key');
    }
    isDone = true;
    await Promise.all(load);
    expect([...statuses]).toEqual([202]);
  });

  test('a key expires, and so do its links', async () => {
    const tenant = await hookyard.tenant();
    const expiresAt = new Date(Date.now() + 1500).toISOString();
    const brief = await operator(hookyard, ['view', 'edit', 'publish'], { expiresAt });
    expect(
      await brief.ok('POST', `/v1/tenants/${tenant.id}/portal-links`, { permissions: ['view'] }),
    ).toMatchObject({ expiresAt });
    await eventually(async () =>
      expect(refusalOf(await publish(brief, tenant, 'a'))).toBe('401 key_expired'),
    );
  });

  test.each([
    [{ expiresAt: '2020-01-01T00:00:00Z' }, /expiresAt: Is in the past/],
    [{ permissions: ['edit'], eventTypes: ['a'] }, /eventTypes: Cannot narrow "edit"/],
    [{ tenants: [] }, /tenants: Must be an array of 1/],
    [{ eventTypes: ['a*b'] }, /eventTypes: Item 0: A \* may only/],
    [{ tenant: 'acme' }, /tenant: /],
  ])('%j is refused', async (fields, detail) => {
    const { body } = await hookyard.admin.request('POST', '/v1/operator-keys', {
      name: 'a',
      permissions: ['view'],
      ...fields,
    });
    expect(body).toMatchObject({ status: 400, detail: expect.stringMatching(detail) });
  });

  test('a narrowed key lists only its own tenants and types', async () => {
    const [ours, other, receiver] = [await hookyard.tenant(), await hookyard.tenant(), await newReceiver()];
    receiver.reply(500);
    for (const tenant of [ours, other]) {
      await tenant.subscribe(receiver.url(), { retry: { maxAttempts: 1 } });
      for (const id of await tenant.publish({ type: 'order.paid' }, { type: 'user.created' }))
        await tenant.deliveryOf(id, { status: 'dead' });
    }
    const narrowed = await operator(hookyard, ['admin'], { tenants: [ours.id] });
    for (const path of [
      '/v1/tenants',
      '/api/v1/app',
      '/v1/dead-deliveries',
      '/v1/subscriptions',
      '/v1/usage',
      '/v1/audit',
    ]) {
      const { text } = await narrowed.request('GET', path);
      expect([path, text.includes(ours.id), text.includes(other.id)]).toEqual([path, true, false]);
    }
    const byType = await operator(hookyard, ['view', 'payloads'], { eventTypes: ['order.*'] });
    for (const path of ['/events', '/deliveries']
      .map((end) => `/v1/tenants/${ours.id}${end}`)
      .concat('/v1/dead-deliveries')) {
      const { text } = await byType.request('GET', path);
      expect([path, text.includes('order.paid'), text.includes('user.created')]).toEqual([path, true, false]);
    }
  });

  test('a support agent finds and recovers a delivery, and no route or link of theirs shows a payload or a reply', async () => {
    const [tenant, receiver] = [await hookyard.tenant(), await newReceiver()];
    receiver.reply(({ path, body }) =>
      path === '/moved' ? { status: 302, headers: { location: `/${MARKER}` } } : { status: 500, body },
    );
    const once = { retry: { maxAttempts: 1 } };
    const scripts = [
      `throw new Error(w.payload.data.secret)`,
      `w.url += '?' + w.payload.data.secret; w.headers = { 'x-a': w.payload.data.secret }; return w`,
    ];
    const subscriptions = [
      await tenant.subscribe(receiver.url('/plain'), once),
      await tenant.subscribe(receiver.url('/moved'), once),
      await tenant.subscribe(receiver.url('/filtered'), { filter: { secret: 'other' } }),
    ];
    for (const [place, script] of scripts.entries())
      subscriptions.push(
        await tenant.subscribe(receiver.url(`/s${place}`), {
          ...once,
          transform: `function handler(w) { ${script} }`,
        }),
      );
    const [event] = await tenant.publish({ key: 'ord_1', data: { secret: MARKER } });
    await hookyard.produce([
      { value: `{"tenant":"${tenant.id}","type":"a","timestamp":"${MARKER}","data":"${MARKER}"}` },
    ]);
    const dead = await eventually(async () => {
      const { data } = await tenant.get('/deliveries?status=dead');
      expect(data).toHaveLength(4);
      return data;
    });
    const rejected = await eventually(
      async () => (await hookyard.admin.get(`/v1/rejected-events?tenant=${tenant.id}`)).data[0].id,
    );

    const agent = await operator(hookyard, ['view', 'edit']);
    const { url } = await agent.ok('POST', `/v1/tenants/${tenant.id}/portal-links`, {
      permissions: ['edit'],
    });
    const ids = [event, rejected, ...[...dead, ...subscriptions].map(({ id }) => id)];
    const paths = Object.keys(OPERATIONS)
      .filter((route) => route.startsWith('GET') && !route.includes('handshakes'))
      .map((route) =>
        route
          .slice(4)
          .replace(/\{(tenant|app)\}/, tenant.id)
          .replace('{message}', event),
      )
      .flatMap((path) => (path.includes('{') ? ids.map((id) => path.replace(/\{\w+\}/g, id)) : path))
      .filter((path) => !/\/msg\/.*\/attempt\//.test(path));
    const leaksTo = async (api) => {
      const answers = [];
      for (const path of paths) answers.push([path, await api.request('GET', path)]);
      answers.push([
        'preview',
        await api.request('POST', `/v1/tenants/${tenant.id}/subscriptions/${subscriptions[0].id}/preview`, {
          eventId: event,
        }),
      ]);
      return answers.filter(([, { text }]) => text.includes(MARKER)).map(([path]) => path);
    };
    expect((await leaksTo(hookyard.admin)).length).toBeGreaterThan(15);
    expect(await leaksTo(agent)).toEqual([]);
    expect(await leaksTo(new Api(hookyard.origin, url.split('=')[1]))).toEqual([]);

    const found = await agent.get(
      `/v1/tenants/${tenant.id}/deliveries?q=ord_1&subscriptionId=${subscriptions[0].id}`,
    );
    expect(found.data).toMatchObject([{ lastStatusCode: 500, lastError: expect.stringContaining('500') }]);
    receiver.reply(200);
    await agent.ok('POST', `/v1/tenants/${tenant.id}/subscriptions/${subscriptions[0].id}/recover`);
    await tenant.until(`/deliveries/${found.data[0].id}`, { status: 'succeeded' });
    await hookyard.admin.ok('DELETE', `/v1/operator-keys/${agent.id}`);
    expect(refusalOf(await new Api(hookyard.origin, url.split('=')[1]).request('GET', '/v1/me'))).toBe(
      '401 invalid_link',
    );
  });

  test("a dialect's fixed header is shown only to who may change it", async () => {
    await hookyard.admin.ok('PUT', '/v1/dialects/with-token', {
      extends: 'standard',
      headers: { 'X-Token': MARKER },
    });
    const shown = async (permission) =>
      (await (await operator(hookyard, [permission])).request('GET', '/v1/dialects')).text.includes(MARKER);
    expect([await shown('view'), await shown('configure')]).toEqual([false, true]);
    await hookyard.admin.ok('DELETE', '/v1/dialects/with-token');
  });

  test('the command line issues, lists and revokes a key, and an export brings it along', async () => {
    const made = await hookyard.run(
      'operator-keys',
      'create',
      '--name',
      'CLI',
      '-p',
      'publish',
      '-e',
      'order.*',
      '--expires',
      '90d',
      '--json',
    );
    const { id, key, expiresAt } = JSON.parse(made.output);
    expect((await hookyard.run('operator-keys')).output).toMatch(new RegExp(`${id} +CLI +publish`));
    const line = (await hookyard.run('export')).output.split('\n').find((one) => one.includes(id));
    expect(JSON.parse(line)).toMatchObject({ kind: 'operatorKey', eventTypes: ['order.*'], expiresAt });
    expect(line).not.toContain(key);
    expect(await hookyard.admin.ok('POST', '/v1/import', line)).toMatchObject({ unchanged: 1 });
    expect(await hookyard.run('operator-keys', 'revoke', id)).toMatchObject({ code: 0 });
    expect(await hookyard.admin.ok('POST', '/v1/import', line)).toMatchObject({ skipped: 1 });
  });
}
