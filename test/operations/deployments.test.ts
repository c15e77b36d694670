import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { parse } from 'yaml';
import { VERSION } from '#version';
import { Api, TenantApi } from '../harness/api.js';
import { createAuthority } from '../harness/certificates.js';
import { eventually } from '../harness/eventually.js';
import { Hookyard, useReceivers } from '../harness/hookyard.js';
import { HookyardProcess, runHookyard } from '../harness/process.js';
import { startReceiver } from '../harness/receiver.js';
import { createDatabase, servers, uniqueName } from '../harness/servers.js';
import { chartContainers, composeContainers, readCompose, type Container } from './containers.js';
import { INSTALLING_MS, ROOT, run, scrape, useFolder } from './tools.js';

const folder = useFolder();
const newReceiver = useReceivers();
const read = (path) => readFileSync(join(ROOT, path), 'utf8');

/** Runs the migration to its end, then starts the rest. The installation only keeps them, to end them. */
async function start(installation: Hookyard, containers: Container[]) {
  const migration = containers.find(({ name }) => name === 'migrate')!;
  expect(await runHookyard(migration.args, migration.env)).toMatchObject({ code: 0 });
  const services = containers.filter((container) => container !== migration);
  installation.processes.push(...services.map(({ args, env }) => new HookyardProcess(args, env)));
  await Promise.all(installation.processes.map((process) => process.printed(/"msg":"Ready"/)));
  expect(services.map(({ name }) => name).sort()).toEqual(['delivery', 'gateway', 'router', 'subscriptions']);
}

async function expectSignedDelivery(admin: Api, receiver) {
  const tenant = await TenantApi.create(admin);
  const { secret } = await tenant.subscribe(receiver.url());
  const [id] = await tenant.publish({});
  const [{ body, headers }] = await receiver.waitFor(1);
  expect(new Webhook(secret).verify(body, headers)).toMatchObject({ id });
  await tenant.deliveryOf(id, { status: 'succeeded' });
}

describe("the chart's containers, with TLS between them and tracing on", () => {
  const installation = new Hookyard();
  let admin, authority, collector, containers;

  beforeAll(async () => {
    [authority, collector] = await Promise.all([createAuthority(), startReceiver()]);
    const { cert, key } = await authority.valid(['hookyard']);
    const secrets = {
      keys: {
        'admin-key': installation.adminKey,
        'service-key': uniqueName('service-key-of-32-characters'),
        'master-key': uniqueName('master-key-of-32-characters'),
        'database-url': await createDatabase(),
      },
      internal: { 'ca.crt': authority.ca, 'tls.crt': cert, 'tls.key': key },
    };
    const values = {
      image: { repository: 'hookyard' },
      existingSecret: 'keys',
      kafka: { brokers: servers.brokers },
      internalTls: { secret: 'internal' },
      egress: { extraCaSecret: 'internal' },
      settings: {
        TOPIC_PREFIX: installation.prefix,
        PARTITIONS: 2,
        ALLOWED_NETWORKS: '127.0.0.0/8',
        OTLP_ENDPOINT: collector.url(),
        TRACE_RATIO: 0,
      },
    };
    const chart = await chartContainers(
      folder.write('values.json', JSON.stringify(values)),
      secrets,
      folder.path,
    );
    containers = chart.containers;
    admin = new Api(`http://127.0.0.1:${chart.httpPort}`, installation.adminKey);
    await start(installation, containers);
  }, INSTALLING_MS);
  afterAll(() => Promise.all([installation.close(), collector.close()]));

  test('pass their probes and deliver a signed webhook, to a receiver under an extra authority', async () => {
    const probes = containers.flatMap(({ probes }) => probes);
    expect(await Promise.all(probes.map(async (url) => (await fetch(url)).status))).toEqual(
      Array(12).fill(200),
    );
    await expectSignedDelivery(admin, await newReceiver({ tls: await authority.valid() }));
    expect(parse(read('deploy/helm/hookyard/Chart.yaml')).appVersion).toBe(VERSION);
  });

  test('give the master key and the database only to the services that need them', () => {
    const holders = (variable) =>
      containers
        .filter(({ env }) => env[variable])
        .map(({ name }) => name)
        .sort();
    expect(holders('HOOKYARD_MASTER_KEY_FILE')).toEqual(['delivery', 'subscriptions']);
    expect(holders('HOOKYARD_DATABASE_URL_FILE')).toEqual(['delivery', 'migrate', 'subscriptions']);
    expect(holders('HOOKYARD_ADMIN_KEY_FILE')).toEqual(['gateway']);
  });

  test('answer internal calls only from a client with a certificate of their authority', async () => {
    const port = containers.find(({ name }) => name === 'subscriptions').ports[8082];
    const own = await authority.valid(['hookyard']);
    const strangers = await (await createAuthority()).valid(['hookyard']);
    const greets = (identity) =>
      new Promise((resolve) => {
        const socket = connect({
          host: '127.0.0.1',
          port,
          servername: 'hookyard',
          ca: authority.ca,
          ALPNProtocols: ['h2'],
          ...identity,
        });
        socket
          .on('data', () => resolve(!!socket.destroy()))
          .on('error', () => resolve(false))
          .on('close', () => resolve(false));
      });
    expect(await Promise.all([own, strangers, {}].map(greets))).toEqual([true, false, false]);
  });

  test("join a producer's trace, from REST or Kafka to each attempt, and leave other events untraced", async () => {
    const [tenant, receiver] = await Promise.all([TenantApi.create(admin), newReceiver()]);
    await tenant.subscribe(receiver.url(), { retry: { schedule: ['1s'] } });
    const tries = (id) => receiver.requests.filter(({ json }) => json.id === id);
    receiver.reply(({ json }) => (json.id === 'rest' && tries('rest').length === 1 ? 500 : 200));
    const [byRest, byKafka, producer] = ['a'.repeat(32), 'b'.repeat(32), 'c'.repeat(16)];
    const event = (id) => ({ id, type: 'order.shipped', tenant: tenant.id, data: {} });
    await tenant.request('POST', '/events', event('rest'), { traceparent: `00-${byRest}-${producer}-01` });
    await tenant.request('POST', '/events', event('unsampled'), {
      traceparent: `00-${byRest}-${producer}-00`,
    });
    await installation.produce([
      { value: event('kafka'), headers: { traceparent: `00-${byKafka}-${producer}-01` } },
      { value: event('junk'), headers: { traceparent: '\0junk' } },
    ]);
    await receiver.waitFor(5);

    const spans = await eventually(() => {
      const all = collector.requests
        .flatMap(({ json }) => json.resourceSpans)
        .flatMap(({ resource, scopeSpans }) => {
          const service = resource.attributes.find(({ key }) => key === 'service.name').value.stringValue;
          return scopeSpans.flatMap(({ spans }) => spans).map((span) => ({ ...span, service }));
        });
      expect(all).toHaveLength(6);
      return all;
    });
    const ancestry = ({ headers }) => {
      const [, trace, first] = headers.traceparent.split('-');
      const line = [];
      for (let id = first; id !== producer;) {
        const span = spans.find(({ spanId, traceId }) => spanId === id && traceId === trace);
        line.unshift(`${span.service} ${span.name}${span.status.code === 2 ? ' failed' : ''}`);
        id = span.parentSpanId;
      }
      return [trace, ...line];
    };
    expect([...tries('rest'), ...tries('kafka')].map(ancestry)).toEqual([
      [byRest, 'hookyard-gateway publish', 'hookyard-router route', 'hookyard-delivery deliver failed'],
      [byRest, 'hookyard-gateway publish', 'hookyard-router route', 'hookyard-delivery deliver'],
      [byKafka, 'hookyard-router route', 'hookyard-delivery deliver'],
    ]);
    expect([...tries('unsampled'), ...tries('junk')].map(({ headers }) => headers.traceparent)).toEqual([
      undefined,
      undefined,
    ]);
  });

  test('count what happens, and show every metric that an alert, a panel or the docs name', async () => {
    const [tenant, receiver] = await Promise.all([TenantApi.create(admin), newReceiver()]);
    receiver.reply(503);
    await tenant.subscribe(receiver.url(), {
      eventTypes: ['doomed'],
      retry: { schedule: ['1s'], maxAttempts: 2 },
    });
    await tenant.subscribe(receiver.url(), { eventTypes: ['waiting'], retry: { schedule: ['1h'] } });
    const before = await eventually(async () => {
      const series = await scrape(...containers.filter(({ probes }) => probes.length > 0));
      expect(series.hookyard_backlog_deliveries).toBe(0);
      return series;
    });
    await tenant.publish({ type: 'doomed' }, { type: 'waiting' });
    await installation.produce([{ value: { type: 'lost', tenant: 'nobody', data: 1 } }]);

    const after = await eventually(async () => {
      const series = await scrape(...installation.processes);
      const growth = Object.fromEntries(
        Object.entries(series).map(([name, value]) => [name, value - (before[name] ?? 0)]),
      );
      expect(growth).toMatchObject({
        hookyard_events_published_total: 2,
        'hookyard_events_rejected_total{code="tenant_not_found"}': 1,
        'hookyard_http_requests_total{method="POST",route="/v1/tenants/:tenant/events",status="202"}': 1,
        'hookyard_attempts_total{outcome="http_5xx"}': 3,
        hookyard_delivery_latency_seconds_count: 2,
        'hookyard_dead_letters_total{reason="attempts_exhausted"}': 1,
        hookyard_backlog_deliveries: 1,
        hookyard_backlog_subscriptions: 1,
      });
      // System events are routed too.
      expect(growth.hookyard_events_routed_total).toBeGreaterThanOrEqual(2);
      expect(series).toMatchObject({
        'hookyard_consumer_lag_records{consumer="events"}': 0,
        'hookyard_consumer_lag_records{consumer="deliveries"}': 0,
        'hookyard_dependency_up{dependency="kafka"}': 4,
        'hookyard_dependency_up{dependency="postgres"}': 2,
      });
      return series;
    });
    expect(after.hookyard_backlog_age_seconds).toBeGreaterThan(0);
    expect(Object.keys(after).join()).not.toMatch(new RegExp(`${tenant.id}|sub_|doomed`));

    const shown = Object.keys(after).map((series) => series.split('{')[0]);
    const named = (path) => read(path).match(/\b(hookyard|process)_[a-z_]+/g)!;
    const queried = ['alerts.yaml', 'dashboard.json'].flatMap((file) =>
      named(`deploy/helm/hookyard/files/${file}`),
    );
    expect(queried.filter((name) => !shown.includes(name))).toEqual([]);
    const families = (names) =>
      new Set(
        names
          .filter((name) => name.startsWith('hookyard'))
          .map((name) => name.replace(/_(bucket|sum|count)$/, '')),
      );
    expect(families(named('docs/observability.md'))).toEqual(families(shown));
  });

  test('log nothing but JSON, and have a runbook entry for each alert', () => {
    for (const line of installation.output.trim().split('\n'))
      expect(JSON.parse(line).level).toMatch(/info|warn/);
    const alerts = parse(read('deploy/helm/hookyard/files/alerts.yaml')).groups.flatMap(({ rules }) => rules);
    for (const { alert, annotations } of alerts) {
      expect(annotations.runbook).toBe(`docs/runbook.md#${alert.toLowerCase()}`);
      expect(read('docs/runbook.md')).toContain(`\n## ${alert}\n`);
    }
  });
});

describe('the Compose file', () => {
  const installation = new Hookyard();
  afterAll(() => installation.close());

  test('has no default for any secret', async () => {
    const variables = await generatedSecrets('other.env');
    expect(Object.keys(variables)).toHaveLength(5);
    for (const name in variables) expect(() => readCompose({ ...variables, [name]: '' })).toThrow(name);
    await expect(generatedSecrets('other.env')).rejects.toThrow(/exist/);
  });

  test('has containers that pass their health checks and deliver a signed webhook', async () => {
    const variables = await generatedSecrets('.env');
    const services = readCompose({ ...variables, HOOKYARD_ALLOWED_NETWORKS: '127.0.0.0/8' });
    const { containers, httpPort } = await composeContainers(services);
    const { POSTGRES_USER: user, POSTGRES_PASSWORD: password } = services.postgres.environment;
    const database = await createDatabase();
    for (const { env } of containers) {
      expect(services.kafka.environment.KAFKA_ADVERTISED_LISTENERS).toContain(
        `://${env.HOOKYARD_KAFKA_BROKERS},`,
      );
      Object.assign(env, {
        HOOKYARD_KAFKA_BROKERS: servers.brokers.join(),
        HOOKYARD_TOPIC_PREFIX: installation.prefix,
      });
      if (env.HOOKYARD_DATABASE_URL === `postgres://${user}:${password}@postgres:5432/${user}`)
        env.HOOKYARD_DATABASE_URL = database;
    }
    const checks = containers.flatMap(({ check }) => (check ? [() => run(check[0], check.slice(1))] : []));
    expect(checks).toHaveLength(4);
    await expect(checks[0]()).rejects.toThrow();
    await start(installation, containers);
    await Promise.all(checks.map((check) => check()));
    await expectSignedDelivery(
      new Api(`http://127.0.0.1:${httpPort}`, variables.HOOKYARD_ADMIN_KEY),
      await newReceiver(),
    );
  });

  async function generatedSecrets(name) {
    const path = join(folder.path, name);
    await run('sh', ['deploy/compose/make-env.sh', path]);
    return Object.fromEntries(
      readFileSync(path, 'utf8')
        .trim()
        .split('\n')
        .map((line) => line.split('=')),
    );
  }
});
