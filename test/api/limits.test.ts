import { describe, expect, test } from '@jest/globals';
import { freePort } from '../../apps/cli/src/embedded/ports.js';
import { TenantApi } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { grpcClient } from './grpc-client.js';

const newReceiver = useReceivers();
let secondOrigin: string;

const hookyard = useHookyard(
  {
    HOOKYARD_CHANGE_RATE_LIMIT: '6',
    HOOKYARD_TEST_RATE_LIMIT: '2',
    HOOKYARD_ROTATION_RATE_LIMIT: '1',
    HOOKYARD_PUBLISH_RATE_LIMIT: '5',
    HOOKYARD_EGRESS_ADDRESSES: '203.0.113.7, 198.51.100.0/28',
  },
  async (hookyard) => {
    await hookyard.run('migrate');
    const port = String(await freePort());
    secondOrigin = `http://127.0.0.1:${port}`;
    await Promise.all([
      hookyard.serve(['subscriptions', 'delivery', 'gateway']),
      hookyard.serve(['router', 'gateway'], { HOOKYARD_HTTP_PORT: port }),
    ]);
  },
);

/** One tenant, as seen through each of the two gateways. */
async function atBothGateways() {
  const first = await hookyard.tenant();
  return [first, new TenantApi(first.id, secondOrigin, first.key!)];
}

const events = (count: number) => Array(count).fill({ type: 'order.shipped', data: {} });

describe('limits for tenant keys', () => {
  test('changes are counted across gateways and protocols; reads, the admin key and other tenants go on', async () => {
    const [gateways, other, receiver] = await Promise.all([
      atBothGateways(),
      hookyard.tenant(),
      newReceiver(),
    ]);
    const [tenant] = gateways;
    const { id } = await tenant.subscribe(receiver.url());
    const change = (api, path = `/subscriptions/${id}`) => api.request('PATCH', path, { name: 'x' });
    for (const left of [4, 3, 2, 1, 0]) {
      const { status, headers } = await change(gateways[left % 2]);
      expect([status, headers.get('ratelimit-remaining')]).toEqual([200, String(left)]);
      expect(headers.get('ratelimit')).toMatch(new RegExp(`^"changes";r=${left};t=\\d+$`));
      expect(headers.get('ratelimit-policy')).toBe('"changes";q=6;w=60');
    }
    for (const gateway of gateways) {
      const { status, headers, body } = await change(gateway);
      expect([status, body.code]).toEqual([429, 'rate_limited']);
      expect(body.detail).toContain('6 changes a minute');
      expect(Number(headers.get('retry-after'))).toBeGreaterThan(0);
    }
    const refused = await grpcClient(hookyard, tenant.key).exchange('DeleteSubscription', {
      tenant: tenant.id,
      id,
    });
    expect(refused).toMatchObject({ status: 'RESOURCE_EXHAUSTED', code: 'rate_limited' });
    await tenant.get(`/subscriptions/${id}`);
    await other.subscribe(receiver.url());
    expect((await change(hookyard.admin, `/v1/tenants/${tenant.id}/subscriptions/${id}`)).status).toBe(200);

    await hookyard.sql(`UPDATE subscriptions.counters SET ends_at = now() WHERE name LIKE 'changes %'`);
    expect((await change(tenant)).headers.get('ratelimit-remaining')).toBe('5');
  });

  test.each([
    ['test', [200, 200, 429]],
    ['rotate-secret', [200, 429, 429]],
  ])('%s is counted for each subscription', async (action, statuses) => {
    const [gateways, receiver] = await Promise.all([atBothGateways(), newReceiver()]);
    const [one, another] = [
      await gateways[0].subscribe(receiver.url('/1')),
      await gateways[0].subscribe(receiver.url('/2')),
    ];
    for (const [index, status] of statuses.entries())
      expect((await gateways[index % 2].request('POST', `/subscriptions/${one.id}/${action}`)).status).toBe(
        status,
      );
    await gateways[1].ok('POST', `/subscriptions/${another.id}/${action}`);
  });

  test('one full request passes the publish limit, and then both gateways hold the tenant to it', async () => {
    const [first, second] = await atBothGateways();
    const accepted = await first.request('POST', '/events', events(1000));
    expect([accepted.status, accepted.headers.get('ratelimit-policy')]).toEqual([202, '"events";q=5;w=1']);
    const refused = await first.request('POST', '/events', events(1));
    expect([refused.status, refused.body.detail]).toEqual([
      429,
      expect.stringContaining('5 events a second'),
    ]);
    // By its own count alone, the second gateway would never ask for more than a second's wait.
    await eventually(async () => {
      const { headers } = await second.request('POST', '/events', events(1));
      expect(Number(headers.get('retry-after'))).toBeGreaterThan(100);
    });
    await hookyard.admin.ok('POST', `/v1/tenants/${first.id}/events`, events(10));
  });

  test('the publish limit lets go as time passes', async () => {
    const tenant = await hookyard.tenant();
    await tenant.ok('POST', '/events', events(6));
    const { ids } = await eventually(() => tenant.ok('POST', '/events', events(1)));
    expect(ids).toHaveLength(1);
  });
});

describe('Idempotency-Key', () => {
  const keyed = (api, path, body, key = 'first') =>
    api.request('POST', path, body, { 'idempotency-key': key });

  test('a repeat at any gateway gets the first answer, which is not stored in the clear', async () => {
    const [[first, second], other, receiver] = await Promise.all([
      atBothGateways(),
      hookyard.tenant(),
      newReceiver(),
    ]);
    const fields = { url: receiver.url(), eventTypes: ['*'] };
    const created = await keyed(first, '/subscriptions', fields);
    const repeated = await keyed(second, '/subscriptions', fields);
    expect([repeated.status, repeated.text]).toEqual([201, created.text]);
    expect(repeated.headers.get('idempotent-replayed')).toBe('true');
    expect((await keyed(first, '/subscriptions', { ...fields, name: 'x' })).body.code).toBe(
      'idempotency_key_reused',
    );
    expect((await first.get('/subscriptions')).data).toHaveLength(1);
    expect((await keyed(other, '/subscriptions', fields)).body.tenant).toBe(other.id);
    const stored = await hookyard.sql('SELECT answer FROM subscriptions.answers');
    expect(stored).toHaveLength(2);
    expect(JSON.stringify(stored)).not.toContain(created.body.secret);
  });

  test('a repeat while the first is running is told to wait, and a refusal leaves the key free', async () => {
    const [[first, second], receiver] = await Promise.all([atBothGateways(), newReceiver()]);
    const path = `/subscriptions/${(await first.subscribe(receiver.url())).id}/test`;
    expect((await keyed(first, path, { eventType: 1 })).status).toBe(400);
    let answer;
    receiver.reply(() => new Promise((resolve) => (answer = resolve)));
    const running = keyed(first, path, {});
    await receiver.waitFor(1);
    expect((await keyed(second, path, {})).body.code).toBe('idempotency_key_in_use');
    answer(200);
    const { body } = await running;
    expect([body.ok, (await keyed(second, path, {})).body]).toEqual([true, body]);
  });

  test('of many requests at once, each key is run once and keeps its own answer', async () => {
    const tenant = await hookyard.tenant();
    const publish = (n) =>
      keyed(hookyard.admin, `/v1/tenants/${tenant.id}/events`, { type: 'a', data: n % 20 }, `key-${n % 20}`);
    const all = await Promise.all(Array.from({ length: 60 }, (_, n) => publish(n)));
    const first = all.filter(({ status, headers }) => status === 202 && !headers.has('idempotent-replayed'));
    expect(first).toHaveLength(20);
    for (const [n, { status, body }] of all.entries())
      expect(body).toMatchObject(
        status === 202 ? (await publish(n)).body : { code: 'idempotency_key_in_use' },
      );
  });

  test('a publish that is repeated at once, at another gateway, gets the first answer', async () => {
    const [first, second] = await atBothGateways();
    for (let n = 0; n < 5; n++) {
      const { body } = await keyed(first, '/events', events(1), `key-${n}`);
      const again = await keyed(second, '/events', events(1), `key-${n}`);
      expect([again.body, again.headers.get('idempotent-replayed')]).toEqual([body, 'true']);
    }
  });

  test('a publish whose answer was never stored gives its events the same ids again', async () => {
    const tenant = await hookyard.tenant();
    const publish = (key?) => keyed(hookyard.admin, `/v1/tenants/${tenant.id}/events`, events(2), key);
    const { ids } = (await publish()).body;
    expect((await publish()).headers.get('idempotent-replayed')).toBe('true');
    await hookyard.sql('UPDATE subscriptions.answers SET answer = NULL');
    const again = await publish();
    expect([again.headers.has('idempotent-replayed'), again.body.ids]).toEqual([false, ids]);
    expect(new Set([...ids, ...(await publish('second')).body.ids]).size).toBe(4);
  });
});

test('receivers can read the addresses to allow', async () => {
  const { key } = await hookyard.tenant();
  const { body } = await hookyard.admin.request('GET', '/v1/egress-addresses', undefined, {
    authorization: `Bearer ${key}`,
  });
  expect(body).toEqual({ data: ['203.0.113.7', '198.51.100.0/28'], nextCursor: null });
});
