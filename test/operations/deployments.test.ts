import { mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect } from 'node:tls';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { parse } from 'yaml';
import { VERSION } from '#values';
import { Api, TenantApi } from '../harness/api.js';
import { createAuthority } from '../harness/certificates.js';
import { eventually } from '../harness/eventually.js';
import { Hookyard, useReceivers } from '../harness/hookyard.js';
import { HookyardProcess, runHookyard } from '../harness/process.js';
import { startReceiver } from '../harness/receiver.js';
import { createDatabase, servers, uniqueName } from '../harness/servers.js';
import { answersWithoutLogin, connect as connectKafka, createTopic } from '../kafka/fixtures.js';
import { compose, composeContainers, startComposeKafka } from './containers.js';
import { Kubelet } from './kubelet.js';
import { ControlPlane } from './kubernetes.js';
import { administer } from './servers.js';
import { INSTALLING_MS, ROOT, run, scrape, tool, useFolder } from './tools.js';

const folder = useFolder();
const newReceiver = useReceivers();
const read = (path) => readFileSync(join(ROOT, path), 'utf8');

const CHART = 'deploy/helm/hookyard';

async function expectSignedDelivery(admin: Api, receiver) {
  const tenant = await TenantApi.create(admin);
  const { secret } = await tenant.subscribe(receiver.url());
  const [id] = await tenant.publish({});
  const [{ body, headers }] = await receiver.waitFor(1);
  expect(new Webhook(secret).verify(body, headers)).toMatchObject({ id });
  await tenant.deliveryOf(id, { status: 'succeeded' });
}

describe('the chart, in a cluster that enforces the restricted level, with TLS between its pods and tracing on', () => {
  const installation = new Hookyard();
  const cluster = new ControlPlane(folder.path);
  const helm = (...args) => cluster.helm('shop', ...args);
  const serving = () => kubelet.ready.map(({ process }) => process);
  let admin, authority, collector, kubelet, installed;

  beforeAll(async () => {
    [authority, collector] = await Promise.all([createAuthority(), startReceiver(), cluster.start()]);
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
      defaults: { replicas: 1 },
      router: { autoscaling: { mode: 'lag' } },
      delivery: { autoscaling: { mode: 'lag' } },
      settings: {
        TOPIC_PREFIX: installation.prefix,
        PARTITIONS: 2,
        ALLOWED_NETWORKS: '127.0.0.0/8',
        OTLP_ENDPOINT: collector.url(),
        TRACE_RATIO: 0,
      },
    };
    await Promise.all([
      cluster.createNamespace('shop', secrets),
      cluster.allowKind('keda.sh', 'v1alpha1', 'ScaledObject'),
    ]);
    kubelet = new Kubelet(cluster, 'shop', folder.path, installation.processes);
    const file = folder.write('values.json', JSON.stringify(values));
    installed = await helm('install', 'webhooks', CHART, '--wait', '--timeout=3m', '--values', file).catch(
      (error) => Promise.reject(new Error(`${error.message}\n${installation.output}`)),
    );
    admin = new Api(
      `http://${await kubelet.addressOf('webhooks-hookyard-gateway.shop.svc:8080')}`,
      installation.adminKey,
    );
  }, INSTALLING_MS);
  afterAll(async () => {
    await kubelet?.stop().catch((error) => console.error(error));
    await Promise.all([installation.close(), collector?.close(), cluster.stop()]);
  });

  test('is installed with no warning, passes its probes, and delivers to a receiver under an extra authority', async () => {
    expect(installed).toMatch(/STATUS: deployed/);
    expect(installed).not.toMatch(/warning/i);
    const probes = kubelet.ready.flatMap(({ probes }) => probes);
    expect(await Promise.all(probes.map(async (url) => (await fetch(url)).status))).toEqual(
      Array(12).fill(200),
    );
    await expectSignedDelivery(admin, await newReceiver({ tls: await authority.valid() }));
    expect(parse(read('deploy/helm/hookyard/Chart.yaml')).appVersion).toBe(VERSION);
  });

  test('gives the master key and the database only to the services that need them', () => {
    const holders = (variable) =>
      [...kubelet.pods.values()]
        .filter(({ env }) => env[variable])
        .map(({ name }) => name)
        .sort();
    expect(holders('HOOKYARD_MASTER_KEY_FILE')).toEqual(['delivery', 'subscriptions']);
    expect(holders('HOOKYARD_DATABASE_URL_FILE')).toEqual(['delivery', 'migrate', 'subscriptions']);
    expect(holders('HOOKYARD_ADMIN_KEY_FILE')).toEqual(['gateway']);
  });

  test('answers internal calls only from a client with a certificate of their authority', async () => {
    const port = kubelet.ready.find(({ name }) => name === 'subscriptions').portNamed('grpc');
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

  test("joins a producer's trace, from REST or Kafka to each attempt, and leaves other events untraced", async () => {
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

  test('counts what happens, and shows every metric that an alert, a panel or the docs name', async () => {
    const [tenant, receiver] = await Promise.all([TenantApi.create(admin), newReceiver()]);
    receiver.reply(503);
    await tenant.subscribe(receiver.url(), {
      eventTypes: ['doomed'],
      retry: { schedule: ['1s'], maxAttempts: 2 },
    });
    await tenant.subscribe(receiver.url(), { eventTypes: ['waiting'], retry: { schedule: ['1h'] } });
    const before = await eventually(async () => {
      const series = await scrape(...serving());
      expect(series.hookyard_backlog_deliveries).toBe(0);
      return series;
    });
    await tenant.publish({ type: 'doomed' }, { type: 'waiting' });
    await installation.produce([{ value: { type: 'lost', tenant: 'nobody', data: 1 } }]);

    const after = await eventually(async () => {
      const series = await scrape(...serving());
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

  test('scales on the lag of the groups that the router and delivery are in', async () => {
    const scaled = await cluster.list('shop', 'scaledobjects', 'apis/keda.sh/v1alpha1');
    const read = await administer(servers.brokers, (kafka) =>
      Promise.all(
        scaled.map(async ({ spec: { scaleTargetRef, triggers } }) => {
          const offsets = await kafka.fetchOffsets({ groupId: triggers[0].metadata.consumerGroup });
          const { spec } = await cluster.call(
            'GET',
            `/apis/apps/v1/namespaces/shop/deployments/${scaleTargetRef.name}`,
          );
          return [spec.template.spec.containers[0].name, ...offsets.map(({ topic }) => topic)];
        }),
      ),
    );
    expect(read).toEqual([
      ['delivery', `${installation.prefix}deliveries`],
      ['router', `${installation.prefix}events`],
    ]);
  });

  test('is upgraded, migrating first, and rolled back, and delivers after each', async () => {
    const levels = () =>
      kubelet.ready.filter(({ name }) => name === 'router').map(({ labels }) => labels.edition);
    const delivers = async (edition) => {
      await eventually(() => expect(levels()).toEqual([edition]));
      await expectSignedDelivery(admin, await newReceiver());
    };
    const first = kubelet.pods.size;
    await helm(
      'upgrade',
      'webhooks',
      CHART,
      '--wait',
      '--reuse-values',
      '--set',
      'router.podLabels.edition=next',
    );
    await delivers('next');
    await helm('rollback', 'webhooks', '1', '--wait');
    await delivers(undefined);
    const started = [...kubelet.pods.values()].slice(first);
    expect(started.map(({ name }) => name)).toEqual(['migrate', 'router', 'router']);
    expect(await Promise.all(started.slice(0, 2).map(({ process }) => process.exited))).toEqual([0, 0]);
  }, 180_000);

  test('has its pods admitted with every option on, where a pod that may run as root is refused', async () => {
    const install = async (namespace, ...args) => {
      await cluster.createNamespace(namespace);
      await cluster.call('POST', `/api/v1/namespaces/${namespace}/serviceaccounts`, {
        metadata: { name: 'hookyard' },
      });
      return cluster.helm(
        namespace,
        'install',
        'webhooks',
        CHART,
        '--no-hooks',
        '--values',
        'deploy/checks/least.yaml',
        ...args,
      );
    };
    await cluster.call('POST', '/apis/scheduling.k8s.io/v1/priorityclasses', {
      metadata: { name: 'important' },
      value: 1,
    });
    await Promise.all(
      ['ServiceMonitor', 'PrometheusRule'].map((kind) =>
        cluster.allowKind('monitoring.coreos.com', 'v1', kind),
      ),
    );
    expect(await install('everything', '--values', 'deploy/checks/everything.yaml')).not.toMatch(/warning/i);
    await eventually(async () => expect(await cluster.list('everything', 'pods')).toHaveLength(6));

    await install('lax', '--set', 'podSecurityContext.runAsNonRoot=false');
    await eventually(async () =>
      expect(JSON.stringify(await cluster.list('lax', 'events'))).toMatch(
        /is forbidden: violates PodSecurity/,
      ),
    );
    expect(await cluster.list('lax', 'pods')).toEqual([]);
  });

  test('logs nothing but JSON, and has a runbook entry for each alert', () => {
    for (const line of serving().flatMap(({ output }) => output.trim().split('\n')))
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
  let kafka: Awaited<ReturnType<typeof startComposeKafka>> | undefined;
  afterAll(async () => {
    await installation.close();
    await kafka?.stop();
  });

  beforeAll(() => tool('docker-compose'), INSTALLING_MS);

  test('builds each image that no registry has, before it needs it', async () => {
    const variables = await generatedSecrets('build.env');
    const { services } = JSON.parse(await compose(variables, 'config', '--format', 'json'));
    const ours = Object.values(services).filter(({ environment }) => environment?.HOOKYARD_KAFKA_BROKERS);
    expect(ours.map(({ build, image, pull_policy }) => [build?.dockerfile, image, pull_policy])).toEqual(
      Array(5).fill(['Dockerfile', undefined, 'build']),
    );
  });

  test("listens on each container's addresses, as the image does, and publishes on the host's loopback alone", async () => {
    const variables = await generatedSecrets('ports.env');
    const services = Object.values(
      JSON.parse(await compose(variables, 'config', '--format', 'json')).services,
    );
    const hosts = services.flatMap(({ build, environment }) => (build ? [environment.HOOKYARD_HOST] : []));
    expect(hosts).toEqual(Array(5).fill('0.0.0.0'));
    expect(read('Dockerfile')).toMatch(/^ENV .*HOOKYARD_HOST=0\.0\.0\.0/m);
    const published = services.flatMap(({ ports = [] }) => ports.map(({ host_ip }) => host_ip));
    expect(published).toEqual(Array(5).fill('127.0.0.1'));
  });

  test('has no default for any secret', async () => {
    const variables = await generatedSecrets('other.env');
    expect(Object.keys(variables)).toHaveLength(6);
    for (const name in variables)
      await expect(compose({ ...variables, [name]: '' }, 'config')).rejects.toThrow(name);
    await expect(generatedSecrets('other.env')).rejects.toThrow(/exist/);
  });

  test('has containers that pass their health checks and deliver a signed webhook, through a Kafka that asks for a login', async () => {
    const variables = await generatedSecrets('.env');
    const allowing = { ...variables, HOOKYARD_ALLOWED_NETWORKS: '127.0.0.0/8' };
    const { services } = JSON.parse(await compose(allowing, 'config', '--format', 'json'));
    const { containers, httpPort } = await composeContainers(services);
    const { POSTGRES_USER: user, POSTGRES_PASSWORD: password } = services.postgres.environment;
    const database = await createDatabase();
    kafka = await startComposeKafka(services.kafka.environment, mkdtempSync(join(folder.path, 'compose-')));
    const reachable = [kafka.ports[19092], kafka.ports[9092]];
    expect(await Promise.all(reachable.map(answersWithoutLogin))).toEqual([false, false]);
    const [, shell, ...words] = services.kafka.healthcheck.test;
    await run(
      shell,
      words.map((word) => word.replace('kafka/19092', `127.0.0.1/${kafka.ports[19092]}`)),
    );
    const login = { mechanism: 'PLAIN', username: 'hookyard', password: variables.KAFKA_PASSWORD } as const;
    await createTopic(connectKafka([`127.0.0.1:${kafka.ports[9092]}`], login));
    for (const { env } of containers) {
      expect(services.kafka.environment.KAFKA_ADVERTISED_LISTENERS).toContain(
        `://${env.HOOKYARD_KAFKA_BROKERS},`,
      );
      env.HOOKYARD_KAFKA_BROKERS = kafka.brokers.join();
      if (env.HOOKYARD_DATABASE_URL === `postgres://${user}:${password}@postgres:5432/${user}`)
        env.HOOKYARD_DATABASE_URL = database;
    }
    const checks = containers.flatMap(({ check }) => (check ? [() => run(check[0], check.slice(1))] : []));
    expect(checks).toHaveLength(4);
    await expect(checks[0]()).rejects.toThrow();
    const migration = containers.find(({ name }) => name === 'migrate');
    expect(await runHookyard(migration.args, migration.env)).toMatchObject({ code: 0 });
    for (const { args, env } of containers.filter((container) => container !== migration))
      installation.processes.push(new HookyardProcess(args, env));
    await Promise.all(installation.processes.map((process) => process.printed(/"msg":"Ready"/)));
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
