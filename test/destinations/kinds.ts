import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { CreateBucketCommand, GetObjectCommand, ListObjectsV2Command } from '@aws-sdk/client-s3';
import { CreateQueueCommand, DeleteMessageBatchCommand, ReceiveMessageCommand } from '@aws-sdk/client-sqs';
import { afterAll, beforeAll } from '@jest/globals';
import { Kafka } from '#kafka';
import { createLog } from '#telemetry';
import { freePort, startKafka } from '../../dist/apps/cli/src/embedded/index.js';
import { createAuthority } from '../harness/certificates.js';
import { Proxy } from '../harness/proxy.js';
import { uniqueName } from '../harness/servers.js';
import { INSTALLING_MS } from '../harness/tools.js';
import { startRabbitMq, startS3, startSqs } from './servers.js';

export const LARGEST = 64 * 1024;
export const KAFKA_LOGIN = { mechanism: 'PLAIN', username: 'partner', password: 'the-password-of-kafka' };

/** What reached a destination at once: `text` is what was signed, and `bodies` the webhooks in it. */
export interface Arrived {
  headers: Record<string, string>;
  text: string;
  bodies: string[];
  key?: string;
}

/** One queue, topic or bucket behind a proxy. It does not exist until `create`. */
export interface Place {
  destination: Record<string, unknown>;
  proxy: Proxy;
  create(): Promise<unknown>;
  /** All that has arrived so far. */
  read(): Promise<Arrived[]>;
  /** The same, with a wrong credential, or at another host. */
  wrong: object;
  at(host: string): object;
  secret: string;
}

const single = (headers, text: string, key?: string): Arrived => ({ headers, text, bodies: [text], key });

/** A broker that advertises a proxy, a port with TLS, and another address of loopback. */
async function startPartnersKafka(dataDir: string) {
  const [port, behind, secured, astray, controller] = await Promise.all(Array.from({ length: 5 }, freePort));
  const [proxy, authority] = await Promise.all([Proxy.start(behind), createAuthority()]);
  const { key, cert } = await authority.valid();
  const login = 'org.apache.kafka.common.security';
  const usual = `PLAINTEXT://127.0.0.1:${port},SECURED://127.0.0.1:${secured}`;
  const server = await startKafka({
    dataDir,
    port,
    progress() {},
    node: { id: 1, controllerPorts: [controller] },
    formatArguments: [`--add-scram=SCRAM-SHA-512=[name=partner,password=${KAFKA_LOGIN.password}]`],
    properties: {
      listeners: `${usual},PROXIED://127.0.0.1:${behind},ASTRAY://127.0.0.1:${astray},CONTROLLER://127.0.0.1:${controller}`,
      'advertised.listeners': `${usual},PROXIED://127.0.0.1:${proxy.port},ASTRAY://127.0.0.2:${astray}`,
      'listener.security.protocol.map':
        'PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,ASTRAY:PLAINTEXT,PROXIED:SASL_PLAINTEXT,SECURED:SASL_SSL',
      'listener.name.proxied.sasl.enabled.mechanisms': 'PLAIN',
      'listener.name.proxied.plain.sasl.jaas.config': `${login}.plain.PlainLoginModule required user_partner="${KAFKA_LOGIN.password}";`,
      'listener.name.secured.sasl.enabled.mechanisms': 'SCRAM-SHA-512',
      'listener.name.secured.scram-sha-512.sasl.jaas.config': `${login}.scram.ScramLoginModule required;`,
      'ssl.keystore.type': 'PEM',
      'ssl.keystore.key': key,
      'ssl.keystore.certificate.chain': cert,
    },
  });
  const client = new Kafka({ brokers: server.brokers, clientId: 'test', log: createLog('error') });
  const stop = () => Promise.all([client.close(), proxy.close()]).then(() => server.stop());
  return { client, proxy, port, secured, astray, ca: authority.ca, stop };
}

/** Starts a server of each kind. Gives them, and for each kind a function that makes a place there. */
export function usePlaces() {
  const folder = mkdtempSync(join(tmpdir(), 'hookyard-destinations-'));
  const servers: Record<string, Awaited<ReturnType<typeof JSON.parse>>> = {};
  const proxies: Proxy[] = [];
  beforeAll(async () => {
    const starting = {
      kafka: startPartnersKafka(folder),
      sqs: startSqs(),
      s3: startS3(folder),
      rabbitmq: startRabbitMq(folder, LARGEST),
    };
    const named = Object.entries(starting).map(async ([name, server]) => (servers[name] = await server));
    await Promise.allSettled(named);
    await Promise.all(named);
  }, INSTALLING_MS);
  afterAll(async () => {
    await Promise.all([
      ...proxies.map((proxy) => proxy.close()),
      ...Object.values(servers).map((server) => server.stop()),
    ]);
    rmSync(folder, { recursive: true, force: true });
  });
  const proxyTo = async (port: number) => proxies[proxies.push(await Proxy.start(port)) - 1];

  const places: Record<string, () => Promise<Place>> = {
    async kafka() {
      const { client, proxy } = servers.kafka;
      const [topic, arrived] = [uniqueName('topic'), []];
      proxy.heal();
      return {
        destination: { type: 'kafka', brokers: [`127.0.0.1:${proxy.port}`], topic, sasl: KAFKA_LOGIN },
        proxy,
        async create() {
          await client.ensureTopics([
            { name: topic, partitions: 1, config: { 'max.message.bytes': String(LARGEST) } },
          ]);
          client
            .tail(topic)
            .follow({ records: (records) => arrived.push(...records), reset() {}, contact() {} });
        },
        read: async () =>
          arrived.map(({ headers, value, key }) =>
            single(
              Object.fromEntries(Object.entries(headers).map(([name, bytes]) => [name, String(bytes)])),
              value.toString(),
              key?.toString(),
            ),
          ),
        wrong: { sasl: { ...KAFKA_LOGIN, password: 'not-the-password' } },
        at: (host) => ({ brokers: [`${host}:${proxy.port}`] }),
        secret: KAFKA_LOGIN.password,
      };
    },

    async sqs() {
      const { client, port, fields } = servers.sqs;
      const [proxy, QueueName, arrived] = [await proxyTo(port), `${uniqueName('queue')}.fifo`, []];
      const urlAt = (host) => `http://${host}:${proxy.port}/123456789012/${QueueName}`;
      const QueueUrl = urlAt('127.0.0.1');
      return {
        destination: { type: 'sqs', queueUrl: QueueUrl, ...fields },
        proxy,
        create: () =>
          client.send(
            new CreateQueueCommand({
              QueueName,
              Attributes: { FifoQueue: 'true', MaximumMessageSize: String(LARGEST) },
            }),
          ),
        async read() {
          const asked = {
            QueueUrl,
            MaxNumberOfMessages: 10,
            MessageAttributeNames: ['All'],
            MessageSystemAttributeNames: ['All'],
          };
          const { Messages = [] } = await client.send(new ReceiveMessageCommand(asked));
          if (Messages.length === 0) return arrived;
          for (const { MessageAttributes, Body, Attributes } of Messages) {
            const headers = Object.entries(MessageAttributes).map(([name, { StringValue }]) => [
              name,
              StringValue,
            ]);
            arrived.push(single(Object.fromEntries(headers), Body, Attributes.MessageGroupId));
          }
          const Entries = Messages.map(({ ReceiptHandle }, index) => ({ Id: String(index), ReceiptHandle }));
          await client.send(new DeleteMessageBatchCommand({ QueueUrl, Entries }));
          return this.read();
        },
        wrong: { secretAccessKey: 'not-the-secret' },
        at: (host) => ({ queueUrl: urlAt(host) }),
        secret: fields.secretAccessKey,
      };
    },

    async rabbitmq() {
      const { connection, port, urlAt, password } = servers.rabbitmq;
      const [proxy, exchange, arrived] = [await proxyTo(port), uniqueName('exchange'), []];
      return {
        destination: { type: 'rabbitmq', url: urlAt(proxy.port), exchange },
        proxy,
        async create() {
          const channel = await connection.createChannel();
          await channel.assertExchange(exchange, 'topic');
          await channel.assertQueue(exchange);
          await channel.bindQueue(exchange, exchange, 'order.*');
          await channel.consume(
            exchange,
            ({ properties, content }) => arrived.push(single(properties.headers, content.toString())),
            { noAck: true },
          );
        },
        read: async () => arrived,
        wrong: { url: `amqp://partner:not-the-password@127.0.0.1:${proxy.port}` },
        at: (host) => ({ url: urlAt(proxy.port).replace('127.0.0.1', host) }),
        secret: password,
      };
    },

    async s3() {
      const { client, port, fields } = servers.s3;
      const [proxy, Bucket, arrived] = [
        await proxyTo(port),
        uniqueName('bucket').replace('_', '-'),
        new Map(),
      ];
      const Prefix = "web hooks/é+'1'/";
      return {
        destination: {
          type: 's3',
          bucket: Bucket,
          prefix: Prefix,
          endpoint: `http://127.0.0.1:${proxy.port}`,
          ...fields,
        },
        proxy,
        create: () => client.send(new CreateBucketCommand({ Bucket })),
        async read() {
          const { Contents = [] } = await client.send(new ListObjectsV2Command({ Bucket, Prefix }));
          for (const { Key } of Contents.filter(({ Key }) => !arrived.has(Key))) {
            const { Body, Metadata } = await client.send(new GetObjectCommand({ Bucket, Key }));
            const text = gunzipSync(await Body.transformToByteArray()).toString();
            arrived.set(Key, { headers: Metadata, text, bodies: text.split('\n').slice(0, -1) });
          }
          return Contents.map(({ Key }) => arrived.get(Key));
        },
        wrong: { secretAccessKey: 'not-the-secret' },
        at: (host) => ({ endpoint: `http://${host}:${proxy.port}` }),
        secret: fields.secretAccessKey,
      };
    },
  };
  return { servers, places };
}
