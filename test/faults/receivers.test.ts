import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from '@jest/globals';
import { createAuthority } from '../harness/certificates.js';
import { startDnsStub } from '../harness/dns-stub.js';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';

const folder = mkdtempSync(join(tmpdir(), 'hookyard-ca-'));
const authority = await createAuthority();
const dns = await startDnsStub();
const hookyard = useHookyard(async () => ({
  HOOKYARD_DNS_SERVERS: dns.server,
  HOOKYARD_ALLOWED_NETWORKS: '127.0.0.1/32,::1/128',
  HOOKYARD_SEND_SLOTS: '512',
  NODE_EXTRA_CA_CERTS: await authority.writeCa(folder),
}));
const newReceiver = useReceivers();
const many = (count, event = () => ({})) => Array.from({ length: count }, (_, n) => event(n));

afterAll(async () => {
  await dns.close();
  rmSync(folder, { recursive: true });
});

describe('one bad receiver slows nobody else', () => {
  test('with 1,000 deliveries owed to one that hangs, 10 for another arrive, and its sockets stay capped', async () => {
    const [tenant, silent, healthy] = await Promise.all([hookyard.tenant(), newReceiver(), newReceiver()]);
    silent.reply('hang');
    const stuck = await tenant.subscribe(silent.url(), {
      eventTypes: ['slow'],
      timeout: '60s',
      maxInFlight: 8,
    });
    await tenant.subscribe(healthy.url(), { eventTypes: ['quick'] });
    await tenant.publish(...many(1000, () => ({ type: 'slow' })));
    await silent.waitFor(8);
    await tenant.publish(...many(10, () => ({ type: 'quick' })));

    await healthy.waitFor(10);
    expect([silent.requests.length, silent.connections]).toEqual([8, 8]);
    await tenant.until(`/subscriptions/${stuck.id}/stats`, { backlog: { count: 1000 } });
    await tenant.ok('DELETE', `/subscriptions/${stuck.id}`);
  });

  test('fifty busy receivers fall silent at once, and another tenant is still served', async () => {
    const [busy, other, silent, healthy] = await Promise.all([
      hookyard.tenant(),
      hookyard.tenant(),
      newReceiver(),
      newReceiver(),
    ]);
    for (let n = 0; n < 50; n++) await busy.subscribe(silent.url(`/${n}`), { timeout: '60s' });
    await other.subscribe(healthy.url());
    silent.reply(() => (silent.requests.length > 2500 ? 'hang' : 200));
    await busy.publish(...many(150));
    await silent.waitFor(2600);

    await other.publish(...many(300));
    await healthy.waitFor(300);
    // They turn slow in waves, and what slow ones hold beyond half is not taken from the prompt: see `Slots`.
    expect(silent.peakOpenRequests).toBeLessThanOrEqual(512 * 1.25);
    expect((await busy.get('/stats')).totals.failed).toBe(0);
    await hookyard.admin.ok('DELETE', `/v1/tenants/${busy.id}`);
  });

  test('twenty names whose DNS stalls do not hold up a healthy name', async () => {
    const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    const names = [...many(20, (n) => `stalled-${n}.test`), 'healthy.test'];
    for (const name of names) {
      dns.answer(name, { A: ['127.0.0.1'], ttl: 0 });
      await tenant.subscribe(receiver.url('/', name), { eventTypes: [name.split('-')[0]] });
    }
    await eventually(async () => {
      for (const name of names.slice(0, 20)) dns.answer(name, 'stall');
      const asked = dns.queries.length;
      await tenant.publish({ type: 'stalled' });
      await eventually(() => expect(dns.queries.length).toBeGreaterThanOrEqual(asked + 20), {
        timeout: 1000,
      });
    });
    await tenant.deliveryOf((await tenant.publish({ type: 'healthy.test' }))[0], { status: 'succeeded' });
    expect((await tenant.get('/deliveries?status=sending')).data.length).toBeGreaterThanOrEqual(20);
  });
});

describe('flow control', () => {
  test('concurrency grows to maxInFlight while a receiver answers, and shrinks when it is overloaded', async () => {
    const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    const { id } = await tenant.subscribe(receiver.url(), { maxInFlight: 24 });
    const held = [];
    const answerAll = async (count, status) => {
      await tenant.until(`/subscriptions/${id}/deliveries?status=sending`, { data: { length: count } });
      await eventually(() => expect(held).toHaveLength(count));
      for (const answer of held.splice(0)) answer(status);
    };
    receiver.reply(() => new Promise((answer) => held.push(answer)));
    await tenant.publish(...many(100));

    for (const [count, status] of [
      [16, 200],
      [24, 200],
      [24, 503],
      [12, 429],
      [6, 200],
    ])
      await answerAll(count, status);
    expect(receiver.peakOpenRequests).toBe(24);
  });

  test('the timeout ends an exchange that gets no answer', async () => {
    const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    receiver.reply('hang');
    await tenant.subscribe(receiver.url(), { timeout: '1s' });
    await tenant.deliveryOf((await tenant.publish({}))[0], {
      status: 'failed',
      lastStatusCode: null,
      lastError: expect.stringMatching(/1 ?s/),
    });
    await eventually(() => expect(receiver.openSockets).toBe(0));
  });
});

describe('addresses', () => {
  test.each([
    ['my_app.test', 'my_app.test', ['127.0.0.1']],
    ['bücher.test', 'xn--bcher-kva.test', ['127.0.0.1']],
    ['dead-ipv6.test', 'dead-ipv6.test', ['::1', '127.0.0.1']],
  ])('%s is reached at the first attempt', async (host, name, addresses) => {
    const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    dns.answer(name, addresses);
    await tenant.subscribe(receiver.url('/', host));
    await tenant.deliveryOf((await tenant.publish({}))[0], { status: 'succeeded', attemptCount: 1 });
  });

  test('a name that does not resolve is logged with the cause, and delivered once it does', async () => {
    const [tenant, receiver] = await Promise.all([
      hookyard.tenant(),
      newReceiver({ tls: await authority.valid(['late.test']) }),
    ]);
    dns.answer('late.test', 'nxdomain');
    await tenant.subscribe(receiver.url('/', 'late.test'), {
      retry: { schedule: ['500ms'], maxAttempts: 100 },
    });
    const [id] = await tenant.publish({});
    await tenant.deliveryOf(id, { lastError: expect.stringContaining('late.test') });
    dns.answer('late.test', ['127.0.0.1']);
    await tenant.deliveryOf(id, { status: 'succeeded' });
  });

  test('a name that changes its answer to a forbidden address gains nothing', async () => {
    const [tenant, forbidden] = await Promise.all([hookyard.tenant(), newReceiver({ host: '127.0.0.2' })]);
    dns.answer('turncoat.test', { A: ['127.0.0.1'], ttl: 0 });
    await tenant.subscribe(forbidden.url('/', 'turncoat.test'));
    dns.answer('turncoat.test', ['127.0.0.2']);
    await tenant.deliveryOf((await tenant.publish({}))[0], {
      status: 'failed',
      lastError: expect.stringMatching(/public|allowed/),
    });
    expect(forbidden.connections).toBe(0);
  });

  test.each([
    ['expired', /expired/],
    ['selfSigned', /self-signed/],
    ['missingIntermediate', /intermediate/],
  ])('a certificate that is %s is named in the attempt', async (kind, words) => {
    const [tenant, receiver] = await Promise.all([
      hookyard.tenant(),
      newReceiver({ tls: await authority[kind]() }),
    ]);
    await tenant.subscribe(receiver.url());
    await tenant.deliveryOf((await tenant.publish({}))[0], {
      attempts: [{ statusCode: null, error: expect.stringMatching(words) }],
    });
  });
});
