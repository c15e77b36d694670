import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { freePort } from '../../apps/cli/src/embedded/ports.js';
import { TenantApi } from '../harness/api.js';
import { shiftDatabase, SteppingClock } from '../harness/clock.js';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { useFolder } from '../operations/tools.js';

const [MINUTE, HOUR] = [60_000, 3_600_000];
const receiving = useReceivers();
const folder = useFolder();
const times = (count, fields = {}) => Array.from({ length: count }, (_, n) => ({ data: { n }, ...fields }));

async function erase(hookyard, tenant, key) {
  const eraser = await tenant.withKey(hookyard.admin, 'erase');
  const { id } = await eraser.ok('POST', '/erasures', { key });
  return () => eraser.until(`/erasures/${id}`, { status: 'completed' });
}

describe.each([
  ['one process', false],
  ['the whole host, with PostgreSQL,', true],
])('when the clock of %s steps', (name, withDatabase) => {
  const clock = new SteppingClock(join(folder.path, String(withDatabase)));
  const hookyard = useHookyard(clock.env, async () => {
    await shiftDatabase(hookyard, 0);
    await hookyard.serve();
  });
  const server = () => hookyard.processes.at(-1);
  const readings = () => hookyard.sql('SELECT latest FROM delivery.clock');

  /** Waits until the process has read its reference twice since. */
  async function step(shiftMs) {
    await clock.step(shiftMs, server());
    if (!withDatabase) return;
    await shiftDatabase(hookyard, shiftMs);
    for (let count = 0; count < 2; count++) {
      const before = await readings();
      await eventually(async () => expect(await readings()).not.toEqual(before));
    }
  }

  test('back a minute, an erasure and a replay still cover all that came before', async () => {
    const [tenant, receiver] = [await hookyard.tenant(), await receiving()];
    const subscription = await tenant.subscribe(receiver.url());
    const erased = await tenant.publish(...times(5, { key: 'ann' }));
    await tenant.publish(...times(5, { key: 'bob' }));
    await receiver.waitFor(10);
    await step(-MINUTE);

    expect(await (await erase(hookyard, tenant, 'ann'))()).toMatchObject({ events: 5 });
    for (const id of erased) expect(await tenant.get(`/events/${id}`)).toMatchObject({ erased: true });
    const since = new Date(Date.now() - 3 * HOUR);
    await tenant.ok('POST', `/subscriptions/${subscription.id}/replay`, { since, only: 'all' });
    await receiver.waitFor(15);
    await tenant.publish({ key: 'ann', data: { isNew: true } });
    await receiver.waitFor(1, ({ json }) => json.data.isNew);
  });

  test('back an hour, a backlog drains through that and a restart, and is signed with the true time', async () => {
    const [tenant, receiver] = [await hookyard.tenant(), await receiving()];
    const { secret } = await tenant.subscribe(receiver.url(), { rateLimit: 10 });
    await tenant.publish(...times(100));
    await receiver.waitFor(10);
    await step(-HOUR);
    await receiver.waitFor(receiver.requests.length + 5);
    await server().stop();
    await hookyard.serve();

    const { body, headers, at } = (await receiver.waitFor(100)).at(-1);
    expect(Math.abs(headers['webhook-timestamp'] * 1000 - at + (withDatabase ? HOUR : 0))).toBeLessThan(5000);
    if (!withDatabase) expect(() => new Webhook(secret).verify(body, headers)).not.toThrow();
    const { attempts } = await tenant.deliveryOf(JSON.parse(body).id, { status: 'succeeded' });
    expect(attempts[0].requestHeaders['webhook-timestamp']).toBe(headers['webhook-timestamp']);
  });

  test("two hours ahead of Kafka's, a publish succeeds or names the clock", async () => {
    const tenant = await hookyard.tenant();
    const { id } = await tenant.subscribe((await receiving()).url());
    await step(2 * HOUR);
    const answers = await Promise.all([
      tenant.request('POST', '/events', { type: 'order.shipped', data: {} }),
      tenant.request('POST', `/subscriptions/${id}/rotate-secret`, {}),
    ]);
    const refused = { status: 503, body: { code: 'clock_skew', detail: expect.stringContaining('clocks') } };
    expect(answers).toMatchObject(withDatabase ? [refused, refused] : [{ status: 202 }, { status: 200 }]);
  });
});

describe('with each service on a host of its own', () => {
  let router;
  const hookyard = useHookyard({}, async () => {
    await hookyard.run('migrate');
    await hookyard.serve(['subscriptions', 'delivery', 'gateway']);
    router = await hookyard.serve(['router']);
  });
  const startRouter = async (shiftMs) =>
    (router = await hookyard.serve(['router'], new SteppingClock(join(folder.path, 'router'), shiftMs).env));

  test('a router that starts an hour behind keeps the order in which a key is recovered', async () => {
    const [tenant, receiver] = [await hookyard.tenant(), await receiving()];
    const { id } = await tenant.subscribe(receiver.url(), { retry: { maxAttempts: 1 } });
    receiver.reply(500);
    const [first] = await tenant.publish({ key: 'k' });
    await tenant.deliveryOf(first, { status: 'dead' });
    await router.stop();
    await startRouter(-HOUR);
    const [second] = await tenant.publish({ key: 'k' });
    await tenant.deliveryOf(second, { status: 'dead' });

    receiver.reply(200);
    await tenant.ok('POST', `/subscriptions/${id}/recover`);
    const recovered = await receiver.waitFor(2, ({ status }) => status === 200);
    expect(recovered.map(({ json }) => json.id)).toEqual([first, second]);
  });

  test("an erasure goes by where a record lies, whatever its producer's clock shows", async () => {
    const [tenant, receiver] = [await hookyard.tenant(), await receiving()];
    await tenant.subscribe(receiver.url());
    await router.stop();
    const publishAt = async (shiftMs, id) => {
      const gateway = await hookyard.serve(['gateway'], {
        ...new SteppingClock(join(folder.path, id), shiftMs).env,
        HOOKYARD_HTTP_PORT: String(await freePort()),
      });
      const api = new TenantApi(tenant.id, `http://127.0.0.1:${gateway.env.HOOKYARD_HTTP_PORT}`, tenant.key);
      await api.publish({ id, key: 'ann' });
    };
    await publishAt(10 * MINUTE, 'before');
    const completed = await erase(hookyard, tenant, 'ann');
    await publishAt(-10 * MINUTE, 'after');
    await completed();
    await startRouter(0);

    await tenant.deliveryOf('after', { status: 'succeeded' });
    expect(await tenant.get('/events/before')).toMatchObject({ erased: true });
    expect(receiver.requests.map(({ json }) => json.id)).toEqual(['after']);
  });
});
