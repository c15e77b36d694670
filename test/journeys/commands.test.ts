import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { KafkaRefusedError } from '#kafka';
import { freePort } from '../../apps/cli/src/embedded/ports.js';
import { Api } from '../harness/api.js';
import { createAuthority } from '../harness/certificates.js';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { familyOf, listenersOf, portsBeyondLoopback } from '../harness/listeners.js';
import { HookyardProcess, runHookyard } from '../harness/process.js';
import { answersWithoutLogin, connect } from '../kafka/fixtures.js';

const hookyard = useHookyard({}, async () => {});
const newReceiver = useReceivers();
const dataDir = mkdtempSync(join(tmpdir(), 'hookyard-dev-'));
const started: HookyardProcess[] = [];

afterAll(async () => {
  await Promise.all(started.map((dev) => dev.stop()));
  rmSync(dataDir, { recursive: true, force: true });
});

async function freePorts() {
  const names = ['HTTP', 'GRPC', 'OPS', 'KAFKA'];
  return Object.fromEntries(
    await Promise.all(names.map(async (name) => [`HOOKYARD_${name}_PORT`, String(await freePort())])),
  );
}

function isAlive(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

test('dev sends its demo webhook, survives a kill with its data, and leaves nothing behind', async () => {
  const env = { HOOKYARD_DATA_DIR: dataDir, ...(await freePorts()) };
  const start = async () => {
    const dev = new HookyardProcess(['dev'], env);
    started.push(dev);
    const [curl] = await dev.printed(/curl [^]*?\}'\n/);
    const servers = ['kafka', 'postgres'].map((name) =>
      Number(readFileSync(join(dataDir, name, 'server.pid'), 'utf8')),
    );
    return { dev, curl, servers };
  };

  const first = await start();
  expect(first.dev.output).toMatch(/signature is valid[^]*webhook-signature: v1,[^]*"order_id":"ord_2"/);
  expect(first.dev.output).not.toContain('"order_id":"ord_1"');
  expect(portsBeyondLoopback(first.dev.child.pid)).toEqual(new Set());
  expect(await runHookyard(['dev'], { ...env, ...(await freePorts()) })).toEqual({
    code: 1,
    output: expect.stringMatching(/^The data folder .* is in use by another Hookyard.*\n$/),
  });
  expect(await runHookyard(['rebuild'], env)).toMatchObject({
    code: 0,
    output: expect.stringContaining('Rebuilt'),
  });
  await first.dev.stop('SIGKILL');

  const second = await start();
  execFileSync('sh', ['-c', second.curl], { stdio: 'pipe', env: { PATH: process.env.PATH } });
  await second.dev.printed(/signature is valid[^]*"tenant_id":"demo","data":\{"order_id":"ord_3"/);
  const admin = new Api(
    `http://127.0.0.1:${env.HOOKYARD_HTTP_PORT}`,
    /Admin key +(\S+)/.exec(first.dev.output)[1],
  );
  expect((await admin.get('/v1/tenants/demo/events?type=order.shipped')).data.map(({ key }) => key)).toEqual([
    'ord_3',
    'ord_2',
    'ord_1',
  ]);
  expect((await admin.get('/v1/event-types')).data).toEqual([]);

  expect(second.servers.map(isAlive)).toEqual([true, true]);
  expect(await second.dev.stop('SIGINT')).toBe(0);
  expect(second.servers.map(isAlive)).toEqual([false, false]);
}, 240_000);

describe('serve, in two processes on the folder that dev made', () => {
  let env: Record<string, string>;
  let serve: HookyardProcess;
  let admin: Api;
  const inFolder = (path: string) => readFileSync(join(dataDir, path), 'utf8');
  const brokers = () => [`127.0.0.1:${env.HOOKYARD_KAFKA_PORT}`];
  const loggedIn = (password: string) =>
    connect(brokers(), { mechanism: 'PLAIN', username: 'hookyard', password });

  beforeAll(async () => {
    env = { HOOKYARD_DATA_DIR: dataDir, ...(await freePorts()) };
    serve = new HookyardProcess(['serve'], { ...env, HOOKYARD_PROCESSES: '2' });
    started.push(serve);
    await serve.printed(/"msg":"Ready"/);
    admin = new Api(`http://127.0.0.1:${env.HOOKYARD_HTTP_PORT}`, JSON.parse(inFolder('keys.json')).adminKey);
  }, 120_000);

  test('listens on loopback alone, as do its servers', () => {
    expect(listenersOf(serve.child.pid).map(({ port }) => String(port))).toEqual(
      expect.arrayContaining(Object.values(env).slice(1)),
    );
    expect(portsBeyondLoopback(serve.child.pid)).toEqual(new Set());
  });

  test("lets nobody into its Kafka without a login, by the broker's port or the controller's", async () => {
    const ports = listenersOf(Number(inFolder('kafka/server.pid'))).map(({ port }) => port);
    expect(await Promise.all(ports.map(answersWithoutLogin))).toEqual([false, false]);
    await expect(loggedIn('guessed').describeTopics(['hookyard.directory'])).rejects.toThrow(
      KafkaRefusedError,
    );
  });

  test("keeps Kafka's password in files that only their owner can read", () => {
    const password = inFolder('kafka/password');
    const holders = execFileSync('grep', ['-rlFf', 'kafka/password', '.'], {
      cwd: dataDir,
      encoding: 'utf8',
    });
    for (const path of holders.trim().split('\n'))
      expect([path, statSync(join(dataDir, path)).mode & 0o777]).toEqual([path, 0o600]);
    for (const pid of familyOf(serve.child.pid))
      expect(readFileSync(`/proc/${pid}/cmdline`, 'utf8')).not.toContain(password);
    expect(serve.output).not.toContain(password);
  });

  test('gives each process a partition, and takes events from a producer that logs in', async () => {
    const password = inFolder('kafka/password');
    const topics = await loggedIn(password).describeTopics(['hookyard.events', 'hookyard.deliveries']);
    expect([...topics.values()].map(({ partitions }) => partitions)).toEqual([2, 2]);
    const published = execFileSync(process.execPath, ['examples/producer.js', 'demo'], {
      env: { KAFKA_BROKERS: brokers().join(), KAFKA_PASSWORD: password },
      encoding: 'utf8',
    });
    await eventually(() => admin.get(`/v1/tenants/demo/events/${/evt_\w+/.exec(published)[0]}`));
  });

  test('lets the other commands log in', async () => {
    const [doctor, rebuild] = await Promise.all([
      runHookyard(['doctor'], env),
      runHookyard(['rebuild'], env),
    ]);
    expect(doctor).toEqual({ code: 0, output: expect.stringContaining('Kafka answers') });
    expect(doctor.output).not.toContain('SASL');
    expect(rebuild).toEqual({ code: 0, output: expect.stringContaining('Rebuilt') });
  });

  test('leaves the folder to dev, whose broker is open', async () => {
    expect(await serve.stop()).toBe(0);
    const dev = new HookyardProcess(['dev'], env);
    started.push(dev);
    await dev.printed(/Hookyard is ready/);
    expect(await answersWithoutLogin(Number(env.HOOKYARD_KAFKA_PORT))).toBe(true);
    expect((await admin.get('/v1/tenants/demo/events?type=order.packed')).data).toHaveLength(1);
    expect(await dev.stop()).toBe(0);
  }, 120_000);
});

test('wrong settings are all named at once, and a secret one is not repeated', async () => {
  const env = {
    HOOKYARD_HTTP_PORT: 'eighty',
    HOOKYARD_ADMIN_KEY: 'too-short',
    HOOKYARD_ALLOWED_NETWORKS: '10.0.0.0/33',
  };
  const { code, output } = await runHookyard(['serve'], env);
  expect(code).toBe(1);
  expect(
    output
      .trim()
      .split('\n')
      .map((line) => line.split(' ')[0])
      .sort(),
  ).toEqual(Object.keys(env).sort());
  expect(output).not.toContain('too-short');
});

test('a taken port is one plain message', async () => {
  const { port } = await newReceiver();
  const { code, output } = await runHookyard(['serve'], {
    ...hookyard.env,
    ...(await freePorts()),
    HOOKYARD_HTTP_PORT: String(port),
  });
  expect([code, output]).toEqual([
    1,
    expect.stringMatching(new RegExp(`^Port ${port} is already in use.*HOOKYARD_HTTP_PORT.*\n$`)),
  ]);
});

test('a lone service asks for migrate, which may run twice at once; a wrong master key is refused', async () => {
  const env = { ...hookyard.env, ...(await freePorts()) };
  expect(await runHookyard(['serve', 'router'], env)).toEqual({
    code: 1,
    output: expect.stringContaining('Run "hookyard migrate" first'),
  });
  expect(
    (await Promise.all([hookyard.run('migrate'), hookyard.run('migrate')])).map(({ code }) => code),
  ).toEqual([0, 0]);

  const all = await hookyard.serve();
  await hookyard.tenant();
  expect(await all.stop()).toBe(0);
  expect(await runHookyard(['serve'], { ...env, HOOKYARD_MASTER_KEY: 'x'.repeat(32) })).toEqual({
    code: 1,
    output: expect.stringContaining('HOOKYARD_MASTER_KEY is not the key'),
  });
});

test('a certificate opens only the ports that speak TLS to other machines, and a named address opens all', async () => {
  const { cert, key } = await (await createAuthority()).valid();
  const openPorts = async (settings: Record<string, string | undefined>) => {
    const serve = await hookyard.serve(['gateway', 'subscriptions', 'delivery'], settings);
    const ports = portsBeyondLoopback(serve.child.pid);
    await serve.stop();
    return [...ports]
      .map((port) => Object.keys(serve.env).find((name) => serve.env[name] === String(port)))
      .sort();
  };
  const named = (...ports: string[]) => ports.map((port) => `HOOKYARD_${port}_PORT`);
  await hookyard.run('migrate');
  expect(
    await openPorts({ HOOKYARD_HOST: undefined, HOOKYARD_TLS_CERT: cert, HOOKYARD_TLS_KEY: key }),
  ).toEqual(named('GRPC', 'HTTP'));
  expect(
    await openPorts({ HOOKYARD_HOST: '127.0.0.1', HOOKYARD_TLS_CERT: cert, HOOKYARD_TLS_KEY: key }),
  ).toEqual([]);
  expect(await openPorts({ HOOKYARD_HOST: '0.0.0.0' })).toEqual(
    named('DELIVERY', 'GRPC', 'HTTP', 'OPS', 'SUBSCRIPTIONS'),
  );
});
