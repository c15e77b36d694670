import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { PutObjectCommand } from '@aws-sdk/client-s3';
import { CreateQueueCommand, PurgeQueueCommand, SendMessageCommand } from '@aws-sdk/client-sqs';
import type { NewSubscriptionInput } from '#client';
import { startRabbitMq, startS3, startSqs } from '../../test/destinations/servers.js';
import { drainRate } from '../backlog.js';
import { Product } from '../product.js';
import { median } from '../statistics.js';
import type { Finding, Setting, Trial } from '../work.js';
import { envelope, LANES, Workload } from '../workload.js';

interface Stage {
  destination: NewSubscriptionInput['destination'];
  events: number;
  /** Each call of `send` takes this many bodies, and so many calls are open at once. */
  batch?: number;
  send: (bodies: string[], key: string) => Promise<unknown>;
  empty?: () => Promise<unknown>;
}

type Scene = { product: Product; folder: string; defer: Setting['defer'] };

/** Each kind's server, with what its usual client library does to put the same bodies there safely. */
const STAGES: Record<string, (scene: Scene) => Promise<Stage>> = {
  async kafka({ product, defer }) {
    const kafka = product.kafka();
    defer(() => kafka.close());
    await kafka.ensureTopics([{ name: 'partner', partitions: 3, config: {} }]);
    const producer = kafka.producer();
    return {
      destination: { type: 'kafka', brokers: [product.broker], topic: 'partner', sasl: product.kafkaLogin },
      events: 20_000,
      send: ([body], key) => producer.send([{ topic: 'partner', key, value: Buffer.from(body!) }]),
    };
  },
  async sqs({ defer }) {
    const { client, port, fields, stop } = await startSqs({ checksSignatures: false });
    defer(stop);
    await client.send(new CreateQueueCommand({ QueueName: 'partner' }));
    const QueueUrl = `http://127.0.0.1:${port}/123456789012/partner`;
    return {
      destination: { type: 'sqs', queueUrl: QueueUrl, ...fields },
      events: 400,
      send: ([MessageBody]) => client.send(new SendMessageCommand({ QueueUrl, MessageBody })),
      empty: () => client.send(new PurgeQueueCommand({ QueueUrl })).catch(() => undefined),
    };
  },
  async rabbitmq({ folder, defer }) {
    const { connection, port, urlAt, stop } = await startRabbitMq(folder, 1 << 20);
    defer(stop);
    const channel = await connection.createConfirmChannel();
    await channel.assertQueue('partner');
    return {
      destination: { type: 'rabbitmq', url: urlAt(port), exchange: '', routingKey: 'partner' },
      events: 20_000,
      send: ([body]) =>
        new Promise((confirmed) =>
          channel.publish(
            '',
            'partner',
            Buffer.from(body!),
            { persistent: true, mandatory: true },
            confirmed,
          ),
        ),
      empty: () => channel.purgeQueue('partner'),
    };
  },
  async s3({ folder, defer }) {
    const { client, port, fields, stop } = await startS3(folder);
    defer(stop);
    let objects = 0;
    return {
      destination: { type: 's3', bucket: 'first', endpoint: `http://127.0.0.1:${port}`, ...fields },
      events: 20_000,
      batch: 1000,
      send: (bodies) =>
        client.send(
          new PutObjectCommand({
            Bucket: 'first',
            Key: `alone/${objects++}`,
            Body: gzipSync(bodies.join('\n'), { level: 3 }),
          }),
        ),
    };
  },
};

async function aloneRate({ batch = 1, send }: Stage, workload: Workload, events: number): Promise<number> {
  const startedAt = performance.now();
  let next = 0;
  const lane = async () => {
    while (next < events) {
      const first = (next += batch) - batch;
      await send(
        Array.from({ length: Math.min(batch, events - first) }, (_, n) => envelope(workload.data(first + n))),
        workload.key(first),
      );
    }
  };
  await Promise.all(Array.from({ length: LANES }, lane));
  return (1000 * events) / (performance.now() - startedAt);
}

export default {
  needs: 'destinations',
  extraSeconds: 300,
  async run({ main, runs, scale, seed, defer, progress, nodeOptions }) {
    const [product, folder] = [new Product(main), mkdtempSync(join(tmpdir(), 'hookyard-bench-'))];
    defer(
      () => product.stop(),
      () => rmSync(folder, { recursive: true, force: true }),
    );
    await product.start({ nodeOptions });
    const [findings, measures]: [Finding[], Record<string, number>] = [[], {}];
    let round = 0;
    for (const [type, start] of Object.entries(STAGES)) {
      const stage = await start({ product, folder, defer });
      const [ours, alone]: [number[], number[]] = [[], []];
      for (let pass = 0; pass <= runs; pass++) {
        const events = Math.ceil((stage.events * scale) / (pass > 0 ? 1 : 3));
        ours.push(
          await drainRate(product, { destination: stage.destination }, new Workload(seed, round++), events),
        );
        await stage.empty?.();
        alone.push(await aloneRate(stage, new Workload(seed, round++), events));
        await stage.empty?.();
        progress(`${type}: ${Math.round(ours.at(-1)!)}/s, and ${Math.round(alone.at(-1)!)}/s alone`);
      }
      const [rate, bare] = [ours, alone].map((rates) => Math.round(median(rates.slice(1))));
      measures[`${type} a second`] = rate!;
      findings.push({
        title: `A backlog to ${type}`,
        result: `${rate}/s, and ${bare}/s by its client library alone`,
        target: 'none',
      });
    }
    return { findings, measures, figures: measures, faults: {} };
  },
} satisfies Trial;
