import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterAll, describe, expect, test } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { freePort } from '../../apps/cli/src/embedded/ports.js';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { Hookyard, SERVICES, useHookyard, useReceivers } from '../harness/hookyard.js';
import { HookyardProcess, runHookyard } from '../harness/process.js';
import { servers, uniqueName } from '../harness/servers.js';
import { administer } from './servers.js';
import { probe, scrape } from './tools.js';

const newReceiver = useReceivers();
const MOST_EVENTS_A_KEY = 20_000;

describe('four services, apart', () => {
  const running: Record<string, HookyardProcess> = {};
  // Each service has two places. One is in use, and a restart moves it to the other.
  const places = {};
  const hookyard = useHookyard({ HOOKYARD_STOP_DELAY: '1s' }, async (hookyard) => {
    const pair = async (...variables) =>
      Promise.all(
        [0, 1].map(async () =>
          Object.fromEntries(
            await Promise.all(
              variables.map(async (name) => [`HOOKYARD_${name}_PORT`, String(await freePort())]),
            ),
          ),
        ),
      );
    Object.assign(places, {
      gateway: await pair('HTTP', 'GRPC'),
      subscriptions: await pair('SUBSCRIPTIONS'),
      delivery: await pair('DELIVERY'),
      router: await pair(),
    });
    for (const name of ['SUBSCRIPTIONS', 'DELIVERY']) {
      hookyard.env[`HOOKYARD_${name}_ADDRESS`] = places[name.toLowerCase()]
        .map((ports) => `127.0.0.1:${ports[`HOOKYARD_${name}_PORT`]}`)
        .join();
    }
    await hookyard.run('migrate');
    await Promise.all(SERVICES.map(start));
  });

  async function start(service) {
    running[service] = await hookyard.serve([service], places[service].reverse()[0]);
  }

  /** As a Deployment does it: the old process is stopped once the new one is ready. */
  async function replace(service) {
    const old = running[service];
    await start(service);
    const stopped = old.stop();
    await old.printed(/"msg":"Stopping"/);
    expect(await stopped).toBe(0);
  }

  /** Goes to the newest gateway, as a load balancer would. */
  const admin = () =>
    new Api(`http://127.0.0.1:${running.gateway.env.HOOKYARD_HTTP_PORT}/v1/tenants`, hookyard.adminKey);

  async function subscribed(receiver, paths) {
    const tenant = uniqueName('tenant');
    await admin().ok('PUT', `/${tenant}`, {});
    const secrets = {};
    for (const path of paths) {
      const subscription = { url: receiver.url(path), eventTypes: ['*'] };
      secrets[path] = (await admin().ok('POST', `/${tenant}/subscriptions`, subscription)).secret;
    }
    const publish = (key, n) =>
      admin().ok('POST', `/${tenant}/events`, { type: 'order.shipped', key, data: { key, n } });
    const arrived = (path, key) =>
      receiver.requests
        .filter((request) => request.path === path && request.json.data.key === key)
        .map(({ body, headers }) => new Webhook(secrets[path]).verify(body, headers).data.n);
    return { tenant, publish, arrived };
  }

  const grow = (counts) =>
    administer(servers.brokers, (kafka) =>
      kafka.createPartitions({
        topicPartitions: Object.entries(counts).map(([name, count]) => ({
          topic: hookyard.prefix + name,
          count,
        })),
      }),
    );
  const upTo = (count) => Array.from({ length: count }, (_, n) => n);
  const drained = () =>
    eventually(async () =>
      expect(await scrape(running.router, running.delivery)).toMatchObject({
        'hookyard_consumer_lag_records{consumer="events"}': 0,
        'hookyard_consumer_lag_records{consumer="deliveries"}': 0,
        hookyard_backlog_deliveries: 0,
      }),
    );

  test('a rolling restart under load loses, reorders and repeats nothing, and refuses no request', async () => {
    const receiver = await newReceiver();
    // A slow answer keeps requests open whenever a process stops.
    receiver.reply(() => new Promise((resolve) => setTimeout(resolve, 10, 200)));
    const [paths, keys] = [
      ['/a', '/b', '/c'],
      ['k1', 'k2', 'k3', 'k4'],
    ];
    const { tenant, publish, arrived } = await subscribed(receiver, paths);

    let rolling = true;
    const produce = async (key) => {
      let count = 0;
      for (; rolling && count < MOST_EVENTS_A_KEY; count++) {
        await publish(key, count);
        // Keeps a standing backlog, and no more.
        await eventually(() =>
          expect(receiver.requests.length).toBeGreaterThan((count - 30) * keys.length * paths.length),
        );
      }
      return count;
    };
    const manage = async () => {
      for (let n = 0; rolling && n < MOST_EVENTS_A_KEY; n++) {
        await admin().ok('PUT', `/${tenant}`, { name: `Name ${n}` });
        await admin().get(`/${tenant}/deliveries?limit=1`);
      }
    };
    const roll = async () => {
      for (const service of SERVICES) {
        await replace(service);
        await receiver.waitFor(receiver.requests.length + 50);
      }
    };
    const [counts] = await Promise.all([
      Promise.all(keys.map(produce)),
      manage(),
      roll().finally(() => (rolling = false)),
    ]);

    await drained();
    for (const path of paths) expect(keys.map((key) => arrived(path, key))).toEqual(counts.map(upTo));
  }, 180_000);

  test('partitions are added under running services that lag, and each key keeps its order', async () => {
    const receiver = await newReceiver();
    const [paths, keys] = [upTo(6).map((n) => `/${n}`), upTo(10).map((n) => `k${n}`)];
    const { tenant, arrived } = await subscribed(receiver, paths);
    let count = 0;
    const publish = () => {
      const n = count++;
      return admin().ok(
        'POST',
        `/${tenant}/events`,
        keys.map((key) => ({ type: 'a', key, data: { key, n } })),
      );
    };
    const isWrittenTo = async (topic, partition) =>
      (await hookyard.kafka.browser.offsets(hookyard.prefix + topic, 'end')).slice(partition).some(Boolean);

    // What was routed over three partitions is still unread when the rest comes over seven.
    running.delivery.signal('SIGSTOP');
    while (count < 30) await publish();
    await grow({ events: 5, deliveries: 7 });
    await eventually(async () => {
      await publish();
      expect([await isWrittenTo('events', 3), await isWrittenTo('deliveries', 3)]).toEqual([true, true]);
    });
    running.delivery.signal('SIGCONT');
    await publish();

    await receiver.waitFor(count * keys.length * paths.length);
    await drained();
    for (const path of paths)
      expect(keys.map((key) => arrived(path, key))).toEqual(keys.map(() => upTo(count)));
    expect(SERVICES.filter((service) => !running[service].isRunning)).toEqual([]);
  });

  test('a process whose count of partitions is not the stored one writes nothing until the two agree', async () => {
    const receiver = await newReceiver();
    const { publish } = await subscribed(receiver, ['/']);
    await hookyard.sql('UPDATE delivery.partition_count SET count = 2');
    await publish('k', 0);
    await receiver.waitFor(1);
    expect(await hookyard.sql('SELECT count FROM delivery.partition_count')).toEqual([{ count: 7 }]);
  });

  test('the master key is rotated by one more event for each tenant, and secrets stay as they were', async () => {
    const receiver = await newReceiver();
    const { publish, arrived } = await subscribed(receiver, ['/']);
    const [oldKey, newKey] = [hookyard.env.HOOKYARD_MASTER_KEY, uniqueName('another-key-of-32-characters')];
    const events = () => hookyard.sql('SELECT * FROM subscriptions.stream_events ORDER BY position');
    const withKeys = (command, master, spare = '') =>
      runHookyard([command], {
        ...hookyard.env,
        HOOKYARD_MASTER_KEY: master,
        HOOKYARD_SPARE_MASTER_KEY: spare,
      });

    const [tooSoon, pending, before] = await Promise.all([
      withKeys('rotate-master-key', newKey),
      withKeys('doctor', newKey, oldKey),
      events(),
    ]);
    expect(tooSoon).toEqual({ code: 1, output: expect.stringContaining('HOOKYARD_SPARE_MASTER_KEY') });
    expect(pending.output).toMatch(/warn.*still on the spare master key/);

    // The gateway keeps the old key for now, and the others must still take its calls.
    Object.assign(hookyard.env, { HOOKYARD_MASTER_KEY: newKey, HOOKYARD_SPARE_MASTER_KEY: oldKey });
    await Promise.all([replace('subscriptions'), replace('delivery')]);
    const tenants = (await admin().get('')).data.length;
    await publish('k', 0);
    await receiver.waitFor(1);
    expect(await hookyard.run('rotate-master-key')).toEqual({
      code: 0,
      output: expect.stringContaining(`${tenants} of ${tenants}`),
    });
    expect(await events()).toEqual([
      ...before,
      ...Array(tenants).fill(expect.objectContaining({ type: 'DataKeyRewrapped' })),
    ]);

    hookyard.env.HOOKYARD_SPARE_MASTER_KEY = '';
    const [rebuilt, withOldKey] = await Promise.all([
      hookyard.run('rebuild'),
      withKeys('doctor', oldKey),
      replace('delivery'),
    ]);
    expect([rebuilt.code, withOldKey.code]).toEqual([0, 1]);
    await publish('k', 1);
    await receiver.waitFor(2);
    expect(arrived('/', 'k')).toEqual([0, 1]);
  }, 180_000);
});

describe('a service that starts during an outage', () => {
  const hookyard = new Hookyard();
  const relay = createServer((socket) => {
    const { hostname, port } = new URL(hookyard.env.HOOKYARD_DATABASE_URL);
    const back = connect(Number(port), hostname).on('error', () => socket.destroy());
    socket
      .on('error', () => back.destroy())
      .pipe(back)
      .pipe(socket);
  });
  afterAll(() => hookyard.close().then(() => relay.close()));

  test('is alive but not ready, says why, and gets ready when its server comes', async () => {
    await hookyard.configure();
    const url = new URL(hookyard.env.HOOKYARD_DATABASE_URL);
    url.port = String(await freePort());
    const serve = async (service, settings) => {
      const env = { ...hookyard.env, HOOKYARD_OPS_PORT: String(await freePort()), ...settings };
      hookyard.processes.push(new HookyardProcess(['serve', service], env));
      return hookyard.processes.at(-1)!;
    };
    const subscriptions = await serve('subscriptions', { HOOKYARD_DATABASE_URL: url.href });
    const router = await serve('router', { HOOKYARD_KAFKA_BROKERS: `127.0.0.1:${await freePort()}` });
    await Promise.all([
      hookyard.run('migrate'),
      subscriptions.printed(/Waiting.*PostgreSQL/),
      router.printed(/Waiting.*Kafka/),
    ]);

    for (const process of [subscriptions, router])
      expect([(await probe(process, '/healthz')).status, (await probe(process, '/readyz')).status]).toEqual([
        200, 503,
      ]);
    expect(await Promise.all([scrape(subscriptions), scrape(router)])).toMatchObject([
      { 'hookyard_dependency_up{dependency="postgres"}': 0 },
      { 'hookyard_dependency_up{dependency="kafka"}': 0 },
    ]);

    await once(relay.listen(Number(url.port), '127.0.0.1'), 'listening');
    await subscriptions.printed(/"msg":"Ready"/);
    expect(await router.stop()).toBe(0);
  });
});
