import { afterAll, afterEach, beforeAll } from '@jest/globals';
import pg from 'pg';
import { Kafka, type IncomingRecord, type OutgoingRecord } from '#kafka';
import { createLog } from '#telemetry';
import { freePort } from '../../apps/cli/src/embedded/ports.js';
import { Api, TenantApi } from './api.js';
import { eventually } from './eventually.js';
import { HookyardProcess, runHookyard } from './process.js';
import { startReceiver } from './receiver.js';
import { createDatabase, servers, uniqueName } from './servers.js';

type Env = Record<string, string | undefined>;

export const SERVICES = ['subscriptions', 'delivery', 'router', 'gateway'];

/** One installation on the shared servers, with a database, topics and ports of its own. */
export class Hookyard {
  readonly adminKey = uniqueName('admin-key-of-32-characters');
  readonly prefix = `${uniqueName('t')}.`;
  readonly kafka = new Kafka({ brokers: servers.brokers, clientId: 'test', log: createLog('error') });
  readonly processes: HookyardProcess[] = [];
  env!: Env;
  origin!: string;
  admin!: Api;
  private readonly producer = this.kafka.producer();

  async configure(settings: Env = {}) {
    this.env = {
      HOOKYARD_KAFKA_BROKERS: servers.brokers.join(),
      HOOKYARD_DATABASE_URL: await createDatabase(),
      HOOKYARD_TOPIC_PREFIX: this.prefix,
      HOOKYARD_PARTITIONS: '3',
      HOOKYARD_HOST: '127.0.0.1',
      HOOKYARD_HTTP_PORT: String(await freePort()),
      HOOKYARD_GRPC_PORT: String(await freePort()),
      HOOKYARD_SUBSCRIPTIONS_PORT: String(await freePort()),
      HOOKYARD_DELIVERY_PORT: String(await freePort()),
      HOOKYARD_ADMIN_KEY: this.adminKey,
      HOOKYARD_MASTER_KEY: uniqueName('master-key-of-32-characters'),
      HOOKYARD_ALLOWED_NETWORKS: '127.0.0.0/8,::1/128',
      // Nothing listens there, so no test asks a real name server by accident.
      HOOKYARD_DNS_SERVERS: `127.0.0.1:${await freePort()}`,
      HOOKYARD_CHANGE_RATE_LIMIT: '1000000',
      HOOKYARD_TEST_RATE_LIMIT: '1000000',
      HOOKYARD_ROTATION_RATE_LIMIT: '1000000',
      HOOKYARD_PUBLISH_RATE_LIMIT: '1000000',
      ...settings,
    };
    this.origin = `http://127.0.0.1:${this.env.HOOKYARD_HTTP_PORT}`;
    this.admin = new Api(this.origin, this.adminKey);
    return this;
  }

  /** Starts one more process with these services, or with all, and waits until it is ready. */
  async serve(services: string[] = [], settings: Env = {}) {
    // A second gateway, known by its own HTTP port, needs its own gRPC port too.
    const grpc = settings.HOOKYARD_HTTP_PORT && { HOOKYARD_GRPC_PORT: String(await freePort()) };
    const env = { ...this.env, HOOKYARD_OPS_PORT: String(await freePort()), ...grpc, ...settings };
    const process = new HookyardProcess(['serve', ...services], env);
    this.processes.push(process);
    await process.printed(/"msg":"Ready"/);
    return process;
  }

  /** Migrates, then starts each service as a process of its own. */
  async serveApart() {
    const { code, output } = await this.run('migrate');
    if (code !== 0) throw new Error(output);
    const [subscriptions, delivery, router, gateway] = await Promise.all(
      SERVICES.map((name) => this.serve([name])),
    );
    return { subscriptions, delivery, router, gateway };
  }

  run(...args: string[]) {
    return runHookyard(args, this.env);
  }

  /** All that its processes have printed. */
  get output() {
    return this.processes.map((process) => process.output).join('');
  }

  tenant(fields = {}, id?: string) {
    return TenantApi.create(this.admin, fields, id);
  }

  /** Writes to one of its topics as a module would. An object value is sent as JSON. */
  produce(records: (Omit<OutgoingRecord, 'topic' | 'value'> & { value: unknown })[], topic = 'events') {
    const bytes = (value: unknown) =>
      value === null || Buffer.isBuffer(value)
        ? value
        : Buffer.from(typeof value === 'string' ? value : JSON.stringify(value));
    return this.producer.send(
      records.map((record) => ({ ...record, topic: this.prefix + topic, value: bytes(record.value) })),
    );
  }

  /** Waits until one of its one-partition topics holds this many records with the text in them, and gives those. */
  async records(topic: string, count: number, text = '') {
    const found: IncomingRecord[] = [];
    const tail = this.kafka.tail(this.prefix + topic);
    const holdsText = ({ key, value }: IncomingRecord) =>
      !text || value?.includes(text) || key?.includes(text);
    let caughtUp = false;
    tail.follow({
      records: (records) => found.push(...records.filter(holdsText)),
      reset() {},
      contact: (atEnd) => (caughtUp = atEnd),
    });
    try {
      return await eventually(() => {
        if (!caughtUp || found.length < count)
          throw new Error(`${topic} has ${found.length} of ${count} records`);
        return found;
      });
    } finally {
      await tail.close();
    }
  }

  async sql(text: string, values: unknown[] = [], url = this.env.HOOKYARD_DATABASE_URL) {
    const client = new pg.Client(url);
    await client.connect();
    try {
      return (await client.query(text, values)).rows;
    } finally {
      await client.end();
    }
  }

  /** Takes a lock in an open transaction. Gives the function that lets it go. */
  async holdLock(statement: string) {
    const client = new pg.Client(this.env.HOOKYARD_DATABASE_URL);
    await client.on('error', () => {}).connect();
    await client.query(`BEGIN; ${statement}`);
    return () => client.end();
  }

  async close() {
    await Promise.all(this.processes.map((process) => process.stop('SIGKILL')));
    await this.kafka.close();
  }
}

/** An installation for the tests of one file or block: all-in-one, unless `start` says otherwise. */
export function useHookyard(
  settings: Env | (() => Env | Promise<Env>) = {},
  start: (hookyard: Hookyard) => Promise<unknown> = (hookyard) => hookyard.serve(),
) {
  const hookyard = new Hookyard();
  beforeAll(async () => {
    await start(await hookyard.configure(typeof settings === 'function' ? await settings() : settings));
  });
  afterAll(async () => {
    await hookyard.close();
    const faults = hookyard.output.split('\n').filter((line) => line.includes('"level":"error"'));
    if (faults.length > 0) throw new Error(`Hookyard logged errors:\n${faults.slice(0, 5).join('\n')}`);
  });
  return hookyard;
}

/** Gives a function that starts receivers, which are closed after each test. */
export function useReceivers() {
  const open: { close(): Promise<unknown> }[] = [];
  afterEach(async () => {
    await Promise.all(open.splice(0).map((receiver) => receiver.close()));
  });
  return async (...options: Parameters<typeof startReceiver>) => {
    const receiver = await startReceiver(...options);
    open.push(receiver);
    return receiver;
  };
}
