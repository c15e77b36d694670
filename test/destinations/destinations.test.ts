import { afterAll, describe, expect, test } from '@jest/globals';
import { freePort } from '../../dist/apps/cli/src/embedded/index.js';
import { Api } from '../harness/api.js';
import { DnsStub } from '../harness/dns-stub.js';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { connectingTests, particularTests } from './brokers.js';
import { sharedTests } from './every-kind.js';
import { usePlaces } from './kinds.js';
import { pullScene, pullTests } from './pulling.js';
import { numbered, useScenes } from './scene.js';

const KINDS = ['pull', 'kafka', 'sqs', 'rabbitmq', 's3'];
const dns = new DnsStub();
const { servers, places } = usePlaces();
const hookyard = useHookyard(async () => {
  await dns.listen();
  return {
    HOOKYARD_ALLOWED_NETWORKS: '127.0.0.1/32',
    HOOKYARD_DNS_SERVERS: dns.server,
    HOOKYARD_PULL_ALERT_AFTER: '2s',
    HOOKYARD_SWEEP_INTERVAL: '1s',
    // The pod's own, which no tenant may borrow.
    AWS_ACCESS_KEY_ID: 'PODKEY',
    AWS_SECRET_ACCESS_KEY: 'pod-secret',
    AWS_SESSION_TOKEN: 'pod-token',
  };
});
afterAll(() => dns.close());
const newScene = useScenes(hookyard, places);
const newReceiver = useReceivers();

describe.each(KINDS)('%s', (type) => {
  sharedTests(type, newScene);
  if (type !== 'pull') connectingTests(type, hookyard, newScene, dns);
});
describe('in particular', () => particularTests(hookyard, newScene, servers, newReceiver));
describe('a pull', () => pullTests(hookyard, newReceiver));

// Last, since they replace the process.
test('a kill in flight loses nothing of any kind, and what was pulled before it can be acknowledged after it', async () => {
  const scenes = await Promise.all(KINDS.map((type) => newScene(type, { timeout: '8s' })));
  const pulling = await pullScene(hookyard, { timeout: '60s' });
  const [first] = await pulling.queue({ key: 'a', data: 1 }, { key: 'a', data: 2 });
  const pulled = await pulling.pull();
  await Promise.all(
    scenes.map(async ({ tenant, place }) => {
      await tenant.publish(...numbered(1));
      await tenant.until('/deliveries?status=succeeded', { data: { length: 3 } });
      place.proxy.hang();
    }),
  );
  await Promise.all(scenes.map(({ tenant }) => tenant.publish(...numbered(3, 1))));
  for (const { bodies } of scenes)
    await eventually(async () => expect((await bodies()).length).toBeGreaterThan(3));
  await hookyard.processes[0].stop('SIGKILL');
  for (const { place } of scenes) place.proxy.heal();
  await hookyard.serve();

  await eventually(async () => expect(await pulling.answer('ack', pulled)).toEqual([]));
  await pulling.tenant.deliveryOf(first, { status: 'succeeded', attempts: { length: 1 } });
  expect(await pulling.pull()).toMatchObject([{ body: expect.stringContaining('"data":2') }]);
  for (const { allInOrder } of scenes) await allInOrder(4, { mayRepeat: true });
}, 150_000);

test('any gateway reaches the owner, a stop answers the pulls that wait, and only the kinds named are offered', async () => {
  const scenes = await Promise.all(Array.from({ length: 8 }, () => pullScene(hookyard)));
  const port = String(await freePort());
  const second = await hookyard.serve([], { HOOKYARD_HTTP_PORT: port, HOOKYARD_DESTINATIONS: 'pull' });
  await eventually(async () =>
    expect(await hookyard.sql('SELECT DISTINCT address FROM delivery.partitions')).toHaveLength(2),
  );
  const there = ({ tenant }) => new Api(`http://127.0.0.1:${port}/v1/tenants/${tenant.id}`, tenant.key);
  await Promise.all(
    scenes.map(async (scene) => {
      const waiting = there(scene).ok('POST', `${scene.path}/pull`, { wait: '30s' });
      const [id] = await scene.tenant.publish({});
      expect(await scene.answer('ack', (await waiting).data)).toEqual([]);
      await scene.tenant.deliveryOf(id, { status: 'succeeded' });
    }),
  );

  expect(
    (await new Api(`http://127.0.0.1:${port}`, hookyard.adminKey).get('/v1/destinations')).data,
  ).toMatchObject([{ type: 'pull' }]);
  const refused = await there(scenes[0]).request('POST', '/subscriptions', {
    destination: (await places.s3()).destination,
    eventTypes: ['*'],
  });
  expect(refused.text).toContain('S3 is not offered here. Use a URL, or one of pull.');

  const staying = scenes.map(({ pull }) => pull({ wait: '30s' }));
  const leaving = there(scenes[0]).ok('POST', `${scenes[0].path}/pull`, { wait: '30s' });
  await scenes[0].pull({ wait: '500ms' });
  expect([await second.stop(), await leaving]).toEqual([0, { data: [] }]);
  for (const { tenant } of scenes) await tenant.publish({});
  expect((await Promise.all(staying)).map(({ length }) => length)).toEqual(Array(8).fill(1));
});
