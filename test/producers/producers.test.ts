import { beforeAll, describe, expect, test } from '@jest/globals';
import { freePort } from '../../dist/apps/cli/src/embedded/index.js';
import { FakeHookyard } from '../../libs/client/src/testing.js';
import { LANGUAGES } from '#dialects';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { run } from '../harness/tools.js';
import { follow } from './guide.js';
import { outboxTests } from './outbox.js';
import { packageTests } from './package.js';
import { programTests } from './programs.js';
import { CATALOG } from './shop.js';

const hookyard = useHookyard({
  HOOKYARD_PARTITIONS: '1',
  HOOKYARD_PUBLIC_PLAN: 'public',
  HOOKYARD_PUBLIC_DIALECT: 'shop',
});
const newReceiver = useReceivers();
const connection = () => ({ HOOKYARD_URL: hookyard.origin, HOOKYARD_API_KEY: hookyard.adminKey });

// These come before there is a catalog, as a newcomer's first day does.
test('the tutorial ends in a filtered, verified and recovered webhook', async () => {
  const output = await follow('docs/tutorial.md', {
    env: connection(),
    swaps: { 4000: await freePort() },
    skip: ['npm start'],
  });
  expect(output.match(/Received order.*ord_\d/g).map((line) => line.at(-1))).toEqual(['1', '3']);
}, 180_000);

test('the commands of the guide to production work', async () => {
  const output = await follow('docs/production.md', { env: { ...hookyard.env, ...connection() } });
  expect(output).toMatch(/hk_\S+/);
}, 180_000);

describe('examples', () => {
  programTests(hookyard);

  test("the dashboard's producer in Node publishes", async () => {
    const tenant = await hookyard.tenant();
    const program = LANGUAGES.Node.producer.replace('@hookyard/client', 'hookyard/client');
    await run(process.execPath, ['--input-type=module', '-e', program], {
      env: { ...connection(), HOOKYARD_TENANT: tenant.id },
    });
    await tenant.until('/events', { data: [{ key: 'ord_123' }] });
  });
});

describe('with a catalog', () => {
  beforeAll(() => hookyard.admin.ok('POST', '/v1/catalog/import', CATALOG));

  describe('the outbox', () => outboxTests(hookyard, newReceiver));

  test.each([
    [{ order: 'a', shipping_method: 'ground', note: null, customer: { friend: {} } }, undefined],
    [{ order: 'a' }, 'data'],
    [{ order: 'a', shipping_method: 'air' }, 'data.shipping_method'],
    [
      { order: 'a', shipping_method: 'ground', customer: { friend: { secret_mail: 1 } } },
      'data.customer.friend.secret_mail',
    ],
  ])('the fake judges %j as Hookyard does, by either form of the catalog', async (data, field) => {
    const [tenant, event] = [await hookyard.tenant(), { type: 'order.shipped', data }];
    expect((await tenant.request('POST', '/events', event)).status).toBe(field ? 400 : 202);
    for (const catalog of [CATALOG, await hookyard.admin.get('/v1/catalog/asyncapi')]) {
      const fake = new FakeHookyard({ catalog });
      const refused = await fake.events
        .publish('a', [{ type: 'order.packed', data: new Date(0) }, event])
        .then(
          () => undefined,
          ({ errors }) => errors[0].field,
        );
      expect([refused, fake.published]).toMatchObject([
        field,
        field ? [] : [{ tenant: 'a', data: '1970-01-01T00:00:00.000Z' }, event],
      ]);
      await expect(fake.events.publish('a', { type: 'order.shiped', data })).rejects.toThrow(
        'is not in the catalog',
      );
    }
  });

  test("the public page has its plan's types and fields, as its dialect sends them, and nothing else", async () => {
    const get = (query = '', headers = {}) => fetch(`${hookyard.origin}/catalog${query}`, { headers });
    expect((await get()).status).toBe(404);
    const dialect = {
      extends: 'standard',
      headers: { 'X-Shop-Token': 'marker-{event.id}' },
      retry: { schedule: ['2m', '3h'] },
    };
    for (const name of ['shop', 'private']) await hookyard.admin.ok('PUT', `/v1/dialects/${name}`, dialect);
    await hookyard.admin.ok('PUT', '/v1/plans/public', {
      eventTypes: ['order.*'],
      hide: { 'order.*': ['customer.secret_mail'] },
    });
    const answer = await get();
    const page = await answer.text();
    const text = page
      .replace(/<[^>]*>/g, ' ')
      .replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code))
      .replace(/\s+/g, ' ');
    for (const part of [
      'It has left */ <b>the store</b>.',
      "order string The order's number.",
      'boxes[].kg number',
      '"tenant_id": "your-account"',
      'X-Shop-Token: ********',
      '3 attempts over 3 hours 2 minutes',
      'A receiver in Java',
    ])
      expect(text).toContain(part);
    expect(page).not.toMatch(/marker|customer.secret_mail|staff|<b>the/);
    expect((await get('', { 'if-none-match': answer.headers.get('etag') })).status).toBe(304);
    expect([await (await get('?dialect=proign')).text(), (await get('?dialect=private')).status]).toEqual([
      expect.stringContaining('X-Proign-Signature'),
      400,
    ]);

    const versions = [
      {
        dataVersion: '1',
        sunsetAt: '2099-01-01T00:00:00Z',
        schema: { properties: { weight: { type: 'number' } } },
      },
      { dataVersion: '2', downgrade: 'function downgrade() { return { weight: "marker".length }; }' },
    ];
    await hookyard.admin.ok('PUT', '/v1/event-types/order.packed', {
      ...CATALOG.eventTypes[1],
      name: undefined,
      versions,
    });
    const later = await (await get()).text();
    expect([/Version 1, which ends on 2099-01-01.*weight/s.test(later), later.includes('marker')]).toEqual([
      true,
      false,
    ]);
  });

  // Last, since the guide changes the catalog.
  describe('the package', () => packageTests(hookyard));
});
