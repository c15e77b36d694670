import { describe, expect, test } from '@jest/globals';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';

const hookyard = useHookyard();
const newReceiver = useReceivers();
const URL = 'http://127.0.0.1:9/hook';
const fieldsOf = ({ body }) => body.errors.map(({ field }) => field).sort();

describe('keys', () => {
  test("one tenant's key opens nothing of another's", async () => {
    const [mine, theirs, receiver] = await Promise.all([hookyard.tenant(), hookyard.tenant(), newReceiver()]);
    const { id: sub } = await theirs.subscribe(receiver.url());
    const [event] = await theirs.publish({});
    const delivery = await theirs.deliveryOf(event, { status: 'succeeded' });
    const replay = { since: '2020-01-01T00:00:00Z' };
    const job = await theirs.ok('POST', `/subscriptions/${sub}/replay`, replay);
    const byId: [string, string, object?][] = [
      ['GET', `/events/${event}`],
      ['GET', `/deliveries/${delivery.id}`],
      ['POST', `/deliveries/${delivery.id}/retry`],
      ['GET', `/subscriptions/${sub}`],
      ['PATCH', `/subscriptions/${sub}`, { name: 'taken' }],
      ['DELETE', `/subscriptions/${sub}`],
      ['POST', `/subscriptions/${sub}/replay`, replay],
      ...['test', 'rotate-secret'].map((action) => ['POST', `/subscriptions/${sub}/${action}`]),
      ...['history', 'deliveries', 'stats', 'replays', `replays/${job.id}`].map((part) => [
        'GET',
        `/subscriptions/${sub}/${part}`,
      ]),
    ];
    const lists = ['/events', '/deliveries', '/subscriptions'];
    const intruder = new Api(theirs.base, mine.key);

    for (const [method, path, body] of [
      ...byId,
      ...lists.map((path) => ['GET', path]),
      ['POST', '/events'],
      ['GET', '/keys'],
    ]) {
      expect([method, path, (await intruder.request(method, path, body)).status]).toEqual([
        method,
        path,
        403,
      ]);
    }
    for (const [method, path, body] of byId) {
      expect([method, path, (await mine.request(method, path, body)).status]).toEqual([method, path, 404]);
    }
    for (const path of [...lists, `/deliveries?subscriptionId=${sub}`, `/deliveries?q=${delivery.id}`]) {
      expect((await mine.get(path)).data).toEqual([]);
    }
    expect((await theirs.get(`/subscriptions/${sub}/history`)).data).toHaveLength(1);
    expect(receiver.requests).toHaveLength(1);
  });

  test('a key does what its permissions allow, until it is revoked', async () => {
    const tenant = await hookyard.tenant();
    const keys = `/v1/tenants/${tenant.id}/keys`;
    const { id, key } = await hookyard.admin.ok('POST', keys, { name: 'reader', permissions: ['view'] });
    const anonymous = new Api(tenant.base, undefined);
    const reader = (method, path) => anonymous.request(method, path, undefined, { 'x-api-key': key });

    expect((await reader('GET', '/subscriptions')).status).toBe(200);
    expect((await reader('POST', '/subscriptions')).body).toMatchObject({
      status: 403,
      code: 'permission_missing',
    });
    expect((await reader('POST', '/events')).status).toBe(403);
    expect((await anonymous.request('GET', '/events')).body).toMatchObject({
      status: 401,
      code: 'missing_key',
    });
    expect(JSON.stringify(await hookyard.admin.get(keys))).not.toContain(key);

    await hookyard.admin.ok('DELETE', `${keys}/${id}`);
    expect((await reader('GET', '/subscriptions')).body).toMatchObject({ status: 401, code: 'invalid_key' });
  });

  test('a disabled tenant is told why it is refused', async () => {
    const tenant = await hookyard.tenant();
    await hookyard.admin.ok('PUT', `/v1/tenants/${tenant.id}`, { enabled: false });
    const { body } = await tenant.request('POST', '/events', { type: 'a', data: 1 });
    expect(body).toMatchObject({
      status: 403,
      code: 'tenant_disabled',
      detail: expect.stringContaining('plan'),
    });
  });
});

describe('subscriptions', () => {
  test('show their defaults, change field by field, and keep a history without secrets', async () => {
    const tenant = await hookyard.tenant();
    const created = await tenant.subscribe(` ${URL}\n`, {
      name: 'first',
      headers: { 'X-Token': 'hidden-value' },
    });
    expect(created).toMatchObject({
      id: expect.stringMatching(/^sub_/),
      url: URL,
      secret: expect.stringMatching(/^whsec_/),
      dialect: 'standard',
      signed: true,
      ordered: true,
      enabled: true,
      timeout: '30s',
      maxInFlight: 64,
      verification: 'none',
      retry: { schedule: ['1m', '5m', '30m', '2h', '24h'], maxAttempts: 6, maxAge: '7d' },
      disableAfter: { failures: 10, duration: '24h' },
      health: { status: 'healthy', consecutiveFailures: 0 },
    });
    const read = await tenant.get(`/subscriptions/${created.id}`);
    expect(read).not.toHaveProperty('secret');
    expect(await tenant.change(created, { ...read, timeout: '5s' })).toMatchObject({
      name: 'first',
      timeout: '5s',
      headers: read.headers,
    });
    expect(await tenant.change(created, { timeout: null, enabled: false })).toMatchObject({
      timeout: '30s',
      health: { status: 'disabled' },
    });
    expect((await tenant.request('DELETE', `/subscriptions/${created.id}`)).status).toBe(204);
    expect((await tenant.request('GET', `/subscriptions/${created.id}`)).status).toBe(404);

    const history = await tenant.request('GET', `/subscriptions/${created.id}/history`);
    expect(history.body.data.map(({ type }) => type.replace('Subscription', ''))).toEqual([
      'Deleted',
      'Changed',
      'Disabled',
      'Changed',
      'Created',
    ]);
    expect(history.body.data[1]).toMatchObject({
      actor: expect.stringMatching(/^key_/),
      changes: { timeout: null },
    });
    expect(history.body.data[3].changes).not.toHaveProperty('headers');
    expect(history.text).not.toMatch(/whsec_|hidden-value|v1\./);
  });

  test('a twin is a conflict even when made at the same moment, and so is one too many', async () => {
    const tenant = await hookyard.tenant({ maxSubscriptions: 2 });
    const create = (fields) => tenant.request('POST', '/subscriptions', { url: URL, ...fields });
    const twins = await Promise.all([
      create({ eventTypes: ['a', 'b'], filter: { x: { y: 1 } } }),
      create({ eventTypes: ['B', 'a'], filter: { 'x.y': { $eq: 1 } } }),
    ]);
    expect(twins.map(({ body }) => body.code).sort()).toEqual(['duplicate_subscription', undefined]);
    expect((await create({ eventTypes: ['c'] })).status).toBe(201);
    expect((await create({ eventTypes: ['d'] })).body).toMatchObject({
      status: 409,
      detail: expect.stringContaining('limit of 2'),
    });
  });

  test.each([
    [{ url: undefined, eventTypes: undefined }, ['eventTypes', 'url']],
    [
      { evenTypes: ['a'], timeout: '61s', retry: { schedule: ['soon'], tries: 1 } },
      ['evenTypes', 'retry.schedule', 'retry.tries', 'timeout'],
    ],
    [{ name: 'a\0b', description: '\0', retry: [] }, ['description', 'name', 'retry']],
    [
      { url: 'https://10.0.0.1/', filter: { n: { $gtee: 1 } }, secret: 'short' },
      ['filter.n.$gtee', 'secret', 'url'],
    ],
    [{ url: 'http://93.184.216.34/' }, ['url']],
    [
      { headers: { 'X-A': '漢字', 'X-B': 'a\nb', 'Webhook-Id': 'x', Expect: 'x' } },
      ['headers.Expect', 'headers.Webhook-Id', 'headers.X-A', 'headers.X-B'],
    ],
    [{ dialect: 'klingon' }, ['dialect']],
  ])('a bad request names its fields: %j', async (fields, expected) => {
    const tenant = await hookyard.tenant();
    const answer = await tenant.request('POST', '/subscriptions', { url: URL, eventTypes: ['a'], ...fields });
    expect([answer.status, answer.headers.get('content-type')]).toEqual([
      400,
      expect.stringContaining('application/problem+json'),
    ]);
    expect(fieldsOf(answer)).toEqual(expected);
  });

  test('a filter keeps and compares numbers past 2^53', async () => {
    const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    const body = `{"url":"${receiver.url()}","eventTypes":["*"],"filter":{"id":9007199254740993}}`;
    await tenant.ok('POST', '/subscriptions', body);
    expect((await tenant.request('GET', '/subscriptions')).text).toContain(
      '"filter":{"id":9007199254740993}',
    );
    const event = (last) => `{"id":"e${last}","type":"a","key":"k","data":{"id":900719925474099${last}}}`;
    await tenant.ok('POST', '/events', `[${event(2)},${event(3)}]`);
    expect((await receiver.waitFor(1))[0].json.id).toBe('e3');
  });

  test('lists come in pages, newest first', async () => {
    const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    const names = ['a', 'b', 'c', 'd', 'e'];
    for (const name of names) await tenant.subscribe(receiver.url(), { name, eventTypes: [name] });
    await tenant.publish(...names.map((name) => ({ id: name, type: name, key: 'same' })));
    await tenant.until('/deliveries', { data: { length: 5 } });

    for (const [path, field] of [
      ['/subscriptions?', 'name'],
      ['/events?', 'id'],
      ['/deliveries?', 'eventId'],
      ['/deliveries?key=same&', 'eventId'],
    ]) {
      const pages = [];
      for (let cursor = ''; cursor !== null;) {
        const page = await tenant.get(`${path}limit=2&cursor=${cursor}`);
        pages.push(page.data.map((item) => item[field]).join(''));
        cursor = page.nextCursor;
      }
      expect([path, pages]).toEqual([path, ['ed', 'cb', 'a']]);
      expect(fieldsOf(await tenant.request('GET', `${path}cursor=nonsense`))).toEqual(['cursor']);
    }
    const found = async (query) =>
      (await tenant.get(`/deliveries?${query}`)).data.map(({ eventId }) => eventId).join('');
    const queries = [
      'eventType=B',
      'q=c',
      'q=same',
      "q=' OR 1=1 --",
      'since=2999-01-01T00:00:00Z',
      'until=2999-01-01T00:00:00Z',
    ];
    expect(await Promise.all(queries.map(found))).toEqual(['b', 'c', 'edcba', '', '', 'edcba']);
  });
});

test('secrets, header values and keys are in no table, topic or log', async () => {
  const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
  const secrets = ['my-own-signing-secret', 'my-header-value', tenant.key, hookyard.adminKey];
  const { id } = await tenant.subscribe(receiver.url(), {
    secret: secrets[0],
    headers: { Authorization: secrets[1] },
  });
  await tenant.deliveryOf((await tenant.publish({}))[0], { status: 'succeeded' });

  const tables = await hookyard.sql(
    `SELECT schemaname || '.' || tablename AS name FROM pg_tables WHERE schemaname IN ('subscriptions', 'delivery')`,
  );
  const rows = await hookyard.sql(
    tables.map(({ name }) => `SELECT t::text FROM ${name} t`).join(' UNION ALL '),
  );
  const records = (await hookyard.records('directory', 1)).map(({ value }) => value.toString());
  for (const stored of [JSON.stringify(rows), records.join()]) expect(stored).toContain(id);
  for (const secret of secrets)
    expect(JSON.stringify([rows, records, hookyard.output]).includes(secret)).toBe(false);
});

test('a catalog turns an unknown type into a suggestion', async () => {
  const tenant = await hookyard.tenant();
  const put = await hookyard.admin.request('PUT', '/v1/event-types/order.shipped', {
    category: 'Fulfillment',
    example: { n: 1 },
  });
  try {
    expect(put).toMatchObject({ status: 201, body: { name: 'order.shipped', status: 'active' } });
    expect((await new Api(hookyard.origin, tenant.key).get('/v1/event-types')).data).toEqual([put.body]);
    const { body } = await tenant.request('POST', '/subscriptions', {
      url: URL,
      eventTypes: ['order.*', 'order.shiped', 'webhook.test'],
    });
    expect(body.errors).toEqual([
      { field: 'eventTypes[1]', message: expect.stringContaining('Did you mean "order.shipped"') },
    ]);
  } finally {
    await hookyard.admin.ok('DELETE', '/v1/event-types/order.shipped');
  }
});

test("a deleted tenant's id is refused until its data is gone, and then starts empty", async () => {
  const [tenant, receiver] = await Promise.all([hookyard.tenant({ name: 'Leaving Ltd' }), newReceiver()]);
  receiver.reply(({ json }) => (json.id === 'good' ? 200 : 500));
  await tenant.subscribe(receiver.url());
  await tenant.ok('POST', '/portal-links', { permissions: ['view'] });
  await tenant.publish({ id: 'good' }, { id: 'bad' });
  await Promise.all([
    tenant.deliveryOf('good', { status: 'succeeded' }),
    tenant.deliveryOf('bad', { status: 'failed' }),
  ]);
  const path = `/v1/tenants/${tenant.id}`;

  // The lock keeps the removal from finishing before the id has been tried.
  const release = await hookyard.holdLock('LOCK delivery.jobs');
  await hookyard.admin.ok('DELETE', path);
  expect((await hookyard.admin.request('PUT', path, {})).body).toMatchObject({
    status: 409,
    code: 'tenant_being_deleted',
  });
  expect((await tenant.request('GET', '/events')).status).toBe(401);
  await release();

  await eventually(() => hookyard.admin.ok('PUT', path, {}));
  // Usage and the audit log outlive a tenant.
  const tables =
    await hookyard.sql(`SELECT table_schema || '.' || table_name AS name FROM information_schema.columns WHERE column_name = 'tenant'
      AND table_name NOT IN ('usage', 'audit', 'unaudited')`);
  const holding = await hookyard.sql(
    `${tables.map(({ name }) => `SELECT '${name}' AS name FROM ${name} WHERE tenant = $1`).join(' UNION ALL ')} ORDER BY 1`,
    [tenant.id],
  );
  // The new tenant's state, and the two events below.
  expect(holding.map(({ name }) => name)).toEqual([
    'subscriptions.states',
    'subscriptions.stream_events',
    'subscriptions.stream_events',
  ]);
  const events = await hookyard.sql(
    'SELECT type FROM subscriptions.stream_events WHERE tenant = $1 ORDER BY position',
    [tenant.id],
  );
  expect(events).toEqual([{ type: 'TenantPurged' }, { type: 'TenantCreated' }]);
  expect((await hookyard.admin.get(`${path}/subscriptions`)).data).toEqual([]);
});

test('a rebuild gives the same state from the streams alone, under running services', async () => {
  const [tenant, receiver] = await Promise.all([hookyard.tenant({ name: 'Kept' }), newReceiver()]);
  const subscription = await tenant.subscribe(URL, { filter: { n: 1 }, metadata: { z: 1, a: 2 } });
  await tenant.change(subscription, { url: receiver.url() });
  const states = () => hookyard.sql('SELECT * FROM subscriptions.states ORDER BY kind, id');
  const directory = async () => {
    const records = (await hookyard.records('directory', 1)).map(({ value }) => JSON.parse(value.toString()));
    const { generation } = records.at(-1);
    const entries = records.filter(
      (record) => record.generation === generation && record.kind !== 'complete',
    );
    const latest = new Map(
      entries.map(({ kind, id, version, state }) => [`${kind}/${id}`, state && { version, state }]),
    );
    return { generation, entries: new Map([...latest].filter(([, entry]) => entry)) };
  };
  const before = { states: await states(), directory: await directory() };

  await hookyard.sql(
    `DELETE FROM subscriptions.states WHERE kind = 'key'; UPDATE subscriptions.states SET state = '{}'`,
  );
  expect(await hookyard.run('rebuild')).toEqual({
    code: 0,
    output: expect.stringContaining(`${before.states.length} streams`),
  });

  expect(await states()).toEqual(before.states);
  const after = await directory();
  expect(after.generation).toBeGreaterThan(before.directory.generation);
  expect(after.entries).toEqual(before.directory.entries);
  await tenant.deliveryOf((await tenant.publish({ data: { n: 1 } }))[0], { status: 'succeeded' });
});
