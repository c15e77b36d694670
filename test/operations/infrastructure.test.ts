import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import kafkajs from 'kafkajs';
import { Webhook } from 'standardwebhooks';
import { Kafka } from '#kafka';
import { createLog } from '#telemetry';
import { createAuthority } from '../harness/certificates.js';
import { eventually } from '../harness/eventually.js';
import { Hookyard } from '../harness/hookyard.js';
import { runHookyard } from '../harness/process.js';
import { startReceiver } from '../harness/receiver.js';
import { servers } from '../harness/servers.js';
import { loginTests, useTokenGateway } from './logins.js';
import { administer, startProxy, startSecuredKafka, startSecuredPostgres } from './servers.js';
import { INSTALLING_MS, scrape, useFolder } from './tools.js';

const { AclOperationTypes, AclPermissionTypes, AclResourceTypes, ResourcePatternTypes } = kafkajs;

const hookyard = new Hookyard();
let authority, ca, first, kafka, postgres, proxy, receiver;
afterAll(async () => {
  await hookyard.close();
  await Promise.all([kafka?.stop(), postgres?.stop(), proxy?.stop('SIGKILL'), receiver?.close()]);
});
const folder = useFolder();

const databaseUrl = (name) => `${postgres.url(name)}?sslmode=verify-full&sslrootcert=${ca}`;
const doctor = (settings, ...services) =>
  runHookyard(['doctor', ...services], { ...hookyard.env, ...settings });

function createTopics(specs) {
  const topics = specs.map(({ name, partitions, config }) => ({
    topic: name,
    numPartitions: partitions,
    configEntries: Object.entries(config).map(([name, value]) => ({ name, value })),
  }));
  return administer(kafka.brokers, (admin) => admin.createTopics({ topics, waitForLeaders: false }));
}

/** The ACLs that docs/infrastructure.md lists, and no others. */
function grantAcls() {
  const allow = (resourceType, operation) => ({
    resourceType,
    operation,
    resourceName: hookyard.prefix,
    resourcePatternType: ResourcePatternTypes.PREFIXED,
    principal: 'User:hookyard',
    host: '*',
    permissionType: AclPermissionTypes.ALLOW,
  });
  const { READ, WRITE, DESCRIBE_CONFIGS } = AclOperationTypes;
  const acl = [READ, WRITE, DESCRIBE_CONFIGS].map((operation) => allow(AclResourceTypes.TOPIC, operation));
  return administer(kafka.brokers, (admin) =>
    admin.createAcls({ acl: [...acl, allow(AclResourceTypes.GROUP, READ)] }),
  );
}

beforeAll(async () => {
  authority = await createAuthority();
  ca = authority.writeCa(folder.path);
  const identity = await authority.valid();
  receiver = await startReceiver({ tls: identity });
  await Promise.all([
    startSecuredKafka(folder.path, authority.ca, identity).then((started) => (kafka = started)),
    startSecuredPostgres(folder.path, identity).then((started) => (postgres = started)),
    startProxy(folder.path, [receiver.port]).then((started) => (proxy = started)),
  ]);
  await hookyard.configure({
    HOOKYARD_KAFKA_BROKERS: kafka.sasl,
    HOOKYARD_KAFKA_CA_FILE: ca,
    HOOKYARD_KAFKA_SASL: 'SCRAM-SHA-512',
    HOOKYARD_KAFKA_USERNAME: 'hookyard',
    HOOKYARD_KAFKA_PASSWORD_FILE: folder.write('password', 'scram-512-password\n'),
    HOOKYARD_CREATE_TOPICS: 'false',
    HOOKYARD_DATABASE_URL: databaseUrl('postgres'),
    HOOKYARD_EGRESS_PROXY: proxy.url,
    HOOKYARD_EXTRA_CA_FILE: ca,
  });
  await Promise.all([createTopics(JSON.parse((await hookyard.run('topics')).output)), grantAcls()]);
  await eventually(async () => expect(await hookyard.run('migrate')).toMatchObject({ code: 0 }));
  first = await hookyard.serve();
}, INSTALLING_MS);
// It starts now, so that its first token has run out by the time of its tests.
const tokenGateway = useTokenGateway(hookyard, folder, () => authority);

test('a source whose topic is forbidden is named, stops no other, and is read once it is allowed', async () => {
  const topics = ['hidden', 'described', `${hookyard.prefix}open`];
  const allow = (resourceName, operation) => {
    const who = { principal: 'User:hookyard', host: '*', permissionType: AclPermissionTypes.ALLOW };
    const what = { resourceType: AclResourceTypes.TOPIC, resourcePatternType: ResourcePatternTypes.LITERAL };
    return administer(kafka.brokers, (admin) =>
      admin.createAcls({ acl: [{ ...who, ...what, resourceName, operation }] }),
    );
  };
  await createTopics(topics.map((name) => ({ name, partitions: 1, config: {} })));
  await allow('described', AclOperationTypes.DESCRIBE);
  const writer = new Kafka({ brokers: kafka.brokers, clientId: 'test', log: createLog('error') });
  const write = (text) =>
    writer.producer().send(topics.map((topic) => ({ topic, value: Buffer.from(`"${text}"`) })));
  const tenant = await hookyard.tenant();
  const seen = async () => (await tenant.get('/events')).data.map(({ id }) => id).sort();
  try {
    await write('before');
    for (const topic of topics)
      await hookyard.admin.ok('PUT', `/v1/sources/${topic}`, {
        map: { id: '{topic} {value}', type: 'a', tenant: tenant.id },
      });
    await write('after');
  } finally {
    await writer.close();
  }
  await eventually(async () => expect(await seen()).toEqual([`${topics[2]} after`]));
  for (const topic of topics.slice(0, 2)) {
    const problem = expect.stringContaining(`may not read the topic ${topic}`);
    expect(await hookyard.admin.get(`/v1/sources/${topic}`)).toMatchObject({ state: 'forbidden', problem });
  }
  await eventually(async () =>
    expect((await scrape(first))['hookyard_consumer_unreadable_topics{consumer="sources"}']).toBe(2),
  );
  for (const topic of topics.slice(0, 2)) await allow(topic, AclOperationTypes.READ);
  await eventually(async () => expect(await seen()).toEqual(topics.map((topic) => `${topic} after`).sort()));
  for (const topic of topics) await hookyard.admin.ok('DELETE', `/v1/sources/${topic}`);
});

test('trimming a compacted topic names each ACL that it lacks, and works once it has them', async () => {
  const topic = `${hookyard.prefix}trimmed`;
  const allow = (operation) => {
    const who = { principal: 'User:hookyard', host: '*', permissionType: AclPermissionTypes.ALLOW };
    const what = { resourceType: AclResourceTypes.TOPIC, resourcePatternType: ResourcePatternTypes.LITERAL };
    return administer(kafka.brokers, (admin) =>
      admin.createAcls({ acl: [{ ...who, ...what, resourceName: topic, operation }] }),
    );
  };
  await createTopics([{ name: topic, partitions: 1, config: { 'cleanup.policy': 'compact' } }]);
  const client = new Kafka({
    brokers: [kafka.sasl],
    clientId: 'test',
    log: createLog('error'),
    tls: createSecureContext({ ca: authority.ca }),
    sasl: { mechanism: 'PLAIN', username: 'hookyard', password: 'plain-password' },
  });
  const trim = () => client.trimmer.trim(topic, 2);
  try {
    await client.producer().send(['a', 'b', 'c'].map((key) => ({ topic, key, value: Buffer.from(key) })));
    await expect(trim()).rejects.toThrow(/AlterConfigs on it, or set .*cleanup.policy=compact,delete/);
    await allow(AclOperationTypes.ALTER_CONFIGS);
    await eventually(() => expect(trim()).rejects.toThrow(/Delete on it, or delete the topic/));
    await allow(AclOperationTypes.DELETE);
    await eventually(trim);
    expect(await client.browser.offsets(topic, 'start')).toEqual([2]);
  } finally {
    await client.close();
  }
});

describe('hookyard doctor', () => {
  const password = (text) => ({ HOOKYARD_KAFKA_PASSWORD_FILE: '', HOOKYARD_KAFKA_PASSWORD: text });
  const byCertificate = () => ({
    ...password(''),
    HOOKYARD_KAFKA_SASL: '',
    HOOKYARD_KAFKA_USERNAME: '',
    HOOKYARD_KAFKA_BROKERS: kafka.mutual,
  });

  test('passes a sound setup, with each way of signing in to Kafka', async () => {
    const { cert, key } = await authority.valid();
    const [whole, ...others] = await Promise.all([
      doctor({}),
      doctor({ HOOKYARD_KAFKA_SASL: 'SCRAM-SHA-256', ...password('scram-256-password') }, 'router'),
      doctor({ HOOKYARD_KAFKA_SASL: 'PLAIN', ...password('plain-password') }, 'router'),
      doctor({ ...byCertificate(), HOOKYARD_KAFKA_CERT: cert, HOOKYARD_KAFKA_KEY: key }, 'router'),
    ]);
    expect(whole.output).toMatch(/PostgreSQL \d+ answers over TLS[^]*tables of delivery are current/);
    for (const result of [whole, ...others]) {
      expect(result).toEqual({
        code: 0,
        output: expect.stringMatching(/Kafka answers over TLS.\nok +All \d+ topics fit/),
      });
      expect(result.output).not.toMatch(/warn|FAIL/);
    }
  });

  test('names each fault and its remedy, and no password', async () => {
    const unfit = `${hookyard.prefix}unfit.`;
    await createTopics([
      { name: `${unfit}directory`, partitions: 2, config: {} },
      {
        name: `${unfit}events`,
        partitions: 1,
        config: { 'cleanup.policy': 'compact', 'retention.ms': '1000' },
      },
    ]);
    const results = await Promise.all([
      doctor({ ...password('wrong-password'), HOOKYARD_DATABASE_URL: postgres.url('postgres') }),
      doctor({
        HOOKYARD_KAFKA_CA_FILE: '',
        HOOKYARD_KAFKA_TLS: 'true',
        HOOKYARD_DATABASE_URL: `${postgres.url('postgres')}?sslmode=verify-full`,
      }),
      doctor({
        HOOKYARD_TOPIC_PREFIX: unfit,
        HOOKYARD_REPLICATION_FACTOR: '3',
        HOOKYARD_DATABASE_URL: databaseUrl('absent'),
      }),
      doctor({
        HOOKYARD_TOPIC_PREFIX: 'foreign.',
        HOOKYARD_MASTER_KEY: '',
        HOOKYARD_DATABASE_URL: databaseUrl('template1'),
      }),
      doctor(byCertificate(), 'router'),
      runHookyard(['migrate'], {
        ...hookyard.env,
        HOOKYARD_TOPIC_PREFIX: 'foreign.',
        HOOKYARD_CREATE_TOPICS: 'true',
      }),
    ]);
    const findings = [
      [/FAIL.*SASL handshake.*HOOKYARD_KAFKA_SASL/, /FAIL.*Add sslmode=verify-full/],
      [/FAIL.*TLS handshake.*HOOKYARD_KAFKA_TLS, _CA/, /FAIL.*Add sslrootcert/],
      [
        /FAIL.*missing.*unfit\.deliveries/,
        /FAIL.*directory has 2 partitions/,
        /FAIL.*directory has cleanup.policy=delete/,
        /FAIL.*events has cleanup.policy=compact/,
        /FAIL.*events has max.message.bytes=\d+\. Raise it to 2097152/,
        /warn.*events has retention.ms=1000/,
        /warn.*replication factor of 1, not 3/,
        /FAIL.*Create that database/,
      ],
      [
        /FAIL.*MASTER_KEY is not set/,
        ...['router', 'delivery', 'retry', 'rejections'].map(
          (group) => new RegExp(`FAIL.*consumer group foreign\\.${group}`),
        ),
        /FAIL.*tables of subscriptions.*hookyard migrate/,
      ],
      [/FAIL.*HOOKYARD_KAFKA_TLS/],
      [/AUTHORIZATION_FAILED.*HOOKYARD_CREATE_TOPICS=false/],
    ];
    results.forEach(({ code, output }, index) => {
      for (const finding of findings[index]) expect(output).toMatch(finding);
      expect(output).not.toMatch(/\w-password/);
      expect(code).toBe(1);
    });
  });
});

describe('with OAUTHBEARER, and TLS on the public ports', () =>
  loginTests(hookyard, folder, () => authority, tokenGateway));

describe('with SASL_SSL, topics made in advance, PostgreSQL over TLS and a proxy', () => {
  test('a signed webhook is delivered through the proxy', async () => {
    const tenant = await hookyard.tenant();
    const { secret } = await tenant.subscribe(receiver.url('/proxied'));
    const [id] = await tenant.publish({});
    const [{ body, headers }] = await receiver.waitFor(1);
    expect(new Webhook(secret).verify(body, headers)).toMatchObject({ id });
    await eventually(() => expect(proxy.output).toContain(`CONNECT 127.0.0.1:${receiver.port} `));
    await tenant.deliveryOf(id, { status: 'succeeded' });
  });

  test('a dump restored beside an empty Kafka brings back subscriptions and finishes waiting deliveries', async () => {
    const tenant = await hookyard.tenant();
    const { secret, id } = await tenant.subscribe(receiver.url('/restored'), {
      retry: { schedule: ['3s'], maxAttempts: 100 },
    });
    receiver.reply(503);
    const waiting = await tenant.publish({ key: 'k' }, { key: 'k' }, { key: 'k' });
    await tenant.deliveryOf(waiting[0], { status: 'failed' });
    expect(await first.stop()).toBe(0);

    // The steps of docs/backup.md.
    const dump = join(folder.path, 'hookyard.dump');
    await postgres.run('pg_dump', '--format=custom', `--file=${dump}`, databaseUrl('postgres'));
    await hookyard.sql('CREATE DATABASE restored');
    await postgres.run(
      'pg_restore',
      '--no-owner',
      '--exit-on-error',
      `--dbname=${databaseUrl('restored')}`,
      dump,
    );
    const elsewhere = Object.fromEntries(
      Object.keys(hookyard.env)
        .filter((name) => name.includes('_KAFKA_'))
        .map((name) => [name, '']),
    );
    Object.assign(hookyard.env, elsewhere, {
      HOOKYARD_KAFKA_BROKERS: servers.brokers.join(),
      HOOKYARD_CREATE_TOPICS: 'true',
      HOOKYARD_DATABASE_URL: databaseUrl('restored'),
    });
    expect(await hookyard.run('migrate')).toMatchObject({ code: 0 });
    receiver.reply(200);
    await hookyard.serve();

    expect((await tenant.get('/subscriptions')).data).toMatchObject([{ id }]);
    const later = await tenant.publish({ key: 'k' });
    const delivered = await receiver.waitFor(4, ({ path, status }) => path === '/restored' && status === 200);
    expect(delivered.map(({ body, headers }) => new Webhook(secret).verify(body, headers).id)).toEqual([
      ...waiting,
      ...later,
    ]);
    expect(hookyard.output).not.toMatch(/"level":"error"|\w-password/);
  });
});
