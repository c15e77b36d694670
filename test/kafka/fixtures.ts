import { createConnection } from 'node:net';
import { afterEach } from '@jest/globals';
import { pino } from 'pino';
import { Kafka, type ConsumerOptions, type RecordBatch, type Sasl, type TopicPartition } from '#kafka';
import { servers, uniqueName } from '../harness/servers.js';

const clients: Kafka[] = [];
afterEach(() => Promise.all(clients.splice(0).map((kafka) => kafka.close())));

/** A client that is closed after the test, with the warnings that it logs. */
export function connect(brokers = servers.brokers, sasl?: Sasl) {
  const warnings: string[] = [];
  const log = pino({ level: 'warn' }, { write: (line) => warnings.push(JSON.parse(line).msg) });
  const kafka = new Kafka({ brokers, clientId: 'test', log, sasl });
  clients.push(kafka);
  return Object.assign(kafka, { warnings });
}

/** DescribeCluster v0, which brokers and controllers both take. */
const DESCRIBE_CLUSTER = Buffer.from('0000000d003c000000000001ffff000000', 'hex');

/** Whether this port of a Kafka answers a client that has not logged in. If not, it hangs up. */
export function answersWithoutLogin(port: number): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const socket = createConnection(port, '127.0.0.1', () => socket.write(DESCRIBE_CLUSTER));
    socket.on('error', reject).on('close', () => resolve(socket.bytesRead > 0));
    socket.on('data', () => socket.destroy());
  });
}

export async function createTopic(kafka: Kafka, partitions = 1, config = {}, name = uniqueName('topic')) {
  await kafka.ensureTopics([{ name, partitions, config }]);
  return name;
}

export const text = (topic: string, value: string, partition?: number) => ({
  topic,
  partition,
  value: Buffer.from(value),
});

export const valuesOf = (batch: Pick<RecordBatch, 'records'>) =>
  batch.records.map(({ value }) => String(value));

/** A started consumer that keeps each batch that its handler finished. */
export async function consume(kafka: Kafka, topics: string[], options: Partial<ConsumerOptions> = {}) {
  const batches: RecordBatch[] = [];
  const state = { assignment: [] as TopicPartition[] };
  const consumer = kafka.consumer({
    group: uniqueName('group'),
    topics,
    onAssignment: (partitions) => (state.assignment = partitions),
    onFatal: (error) => {
      throw error;
    },
    ...options,
    handler: async (batch) => {
      const result = await options.handler?.(batch);
      batches.push(result ? { ...batch, records: batch.records.slice(0, result.done) } : batch);
      return result;
    },
  });
  await consumer.start();
  return Object.assign(state, {
    batches,
    consumer,
    values: () => batches.flatMap(valuesOf),
    close: () => consumer.close(),
  });
}

export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}
