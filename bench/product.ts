import { execFile, spawn, type ChildProcessByStdio, type PromiseWithChild } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import pg from 'pg';
import { request } from 'undici';
import type { NewKey, NewSubscription, NewSubscriptionInput, SourceInput } from '#client';
import { Kafka } from '#kafka';
import { createLog } from '#telemetry';
import { listen } from './loopback.js';
import { EVENT_TYPE, FILTER, SECRET, TENANT } from './workload.js';

/** A first start downloads Kafka. */
const START_MS = 300_000;
const STOP_MS = 60_000;
const APART = [
  '--import',
  import.meta.resolve('ts-blank-space/register'),
  fileURLToPath(new URL('apart.ts', import.meta.url)),
];

type Child = ChildProcessByStdio<null, Readable, Readable>;
export type Variables = Record<string, string | undefined>;
export type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

async function freePorts(count: number): Promise<string[]> {
  const servers = Array.from({ length: count }, () => createServer());
  const ports = (await Promise.all(servers.map(listen))).map(String);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** `hookyard serve` on its embedded servers, in a new data folder, with one tenant. */
export class Product {
  adminKey = randomBytes(24).toString('hex');
  /** The command that it runs, from its next start. */
  main: string;
  /** The end of what it has printed. */
  output = '';
  origin = '';
  broker = '';
  dataDir = '';
  publishingKey = '';
  env: Variables = {};
  #running?: { child: Child; exited: Promise<unknown> };
  #stopping?: Promise<void>;
  #isApart = false;

  constructor(main: string) {
    this.main = main;
  }

  async start({
    settings = {},
    nodeOptions = [],
    apart = false,
  }: {
    settings?: Variables;
    nodeOptions?: string[];
    apart?: boolean;
  }): Promise<void> {
    this.#isApart = apart;

    const [http, grpc, ops, kafka] = await freePorts(4);
    this.origin = `http://127.0.0.1:${http}`;
    this.broker = `127.0.0.1:${kafka}`;
    this.dataDir = mkdtempSync(join(tmpdir(), 'hookyard-bench-'));
    // Under root, PostgreSQL runs as another user, who must be able to reach its data.
    chmodSync(this.dataDir, 0o711);

    // The caller's own settings could aim the load at a real broker or database.
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('HOOKYARD_'));
    this.env = {
      ...Object.fromEntries(inherited),
      HOOKYARD_DATA_DIR: this.dataDir,
      HOOKYARD_HOST: '127.0.0.1',
      HOOKYARD_HTTP_PORT: http,
      HOOKYARD_GRPC_PORT: grpc,
      HOOKYARD_OPS_PORT: ops,
      HOOKYARD_KAFKA_PORT: kafka,
      HOOKYARD_PARTITIONS: '12',
      HOOKYARD_ADMIN_KEY: this.adminKey,
      HOOKYARD_MASTER_KEY: randomBytes(24).toString('hex'),
      HOOKYARD_ALLOWED_NETWORKS: '127.0.0.0/8',
      HOOKYARD_PUBLISH_RATE_LIMIT: '1000000',
      ...settings,
    };
    await this.#serve(nodeOptions);
    await this.call('PUT', '', {});
    this.publishingKey = (
      await this.call<NewKey>('POST', '/keys', { name: 'bench', permissions: ['publish'] })
    ).key;
  }

  get child(): Child {
    if (!this.#running) throw new Error('Hookyard has not been started.');
    return this.#running.child;
  }

  get hasEnded(): boolean {
    return this.child.exitCode !== null || this.child.signalCode !== null;
  }

  /** Stops it, starts it again on the same data, and gives the seconds from that start until it is ready. */
  async restart(): Promise<number> {
    await this.#end();
    const startedAt = performance.now();
    await this.#serve([]);
    return (performance.now() - startedAt) / 1000;
  }

  /** Starts it again, and kills it once it has printed this. */
  async interruptAt(text: string): Promise<void> {
    await this.#end();
    this.output = '';
    const starting = this.#serve([]);
    while (!this.output.includes(text)) {
      if (await Promise.race([starting.then(() => true), sleep(5)]))
        throw new Error(`It did not print "${text}".`);
    }
    this.child.kill('SIGKILL');
    await starting.catch(() => undefined);
  }

  /** Runs one of its other commands, on the servers that it has started. */
  run(...args: string[]): PromiseWithChild<unknown> {
    return promisify(execFile)(process.execPath, [this.main, ...args], { env: this.env, timeout: START_MS });
  }

  get databaseUrl(): string | undefined {
    return this.#servers().databaseUrl;
  }

  async connect(): Promise<pg.Client> {
    const client = new pg.Client(this.databaseUrl);
    await client.connect();
    return client.on('error', () => undefined);
  }

  async sql<Row extends pg.QueryResultRow>(text: string, values?: unknown[]): Promise<Row[]> {
    const client = await this.connect();
    return (await client.query<Row>(text, values).finally(() => client.end())).rows;
  }

  async walBytes(): Promise<number> {
    return (await this.sql<{ wal: number }>(`SELECT (pg_current_wal_lsn() - '0/0')::float8 AS wal`))[0]!.wal;
  }

  /** Calls a route of the tenant as the operator. A string is sent as it is. */
  call<Answer>(method: Method, path: string, json?: unknown): Promise<Answer> {
    return this.callTenants(method, TENANT + path, json);
  }

  /** The same for any tenant, whose id begins the path. */
  callTenants<Answer>(method: Method, path: string, json?: unknown): Promise<Answer> {
    return this.callApi(method, `tenants/${path}`, json);
  }

  async callApi<Answer>(method: Method, path: string, json?: unknown): Promise<Answer> {
    const { statusCode, body } = await request(`${this.origin}/v1/${path}`, {
      method,
      headers: { authorization: `Bearer ${this.adminKey}`, 'content-type': 'application/json' },
      body: typeof json === 'string' ? json : JSON.stringify(json),
      headersTimeout: 30_000,
    });
    const text = await body.text();
    if (statusCode >= 300) throw new Error(`${method} ${path} got ${statusCode}: ${text}`);
    return (text && JSON.parse(text)) as Answer;
  }

  /** A build that it is compared against may ask for none. */
  get kafkaLogin(): { mechanism: 'PLAIN'; username: string; password: string } | undefined {
    const { kafkaUsername: username, kafkaPassword: password } = this.#servers();
    return username && password ? { mechanism: 'PLAIN', username, password } : undefined;
  }

  /** A client of its broker, for the caller to close. */
  kafka(logLevel: 'warn' | 'error' = 'error'): Kafka {
    return new Kafka({
      brokers: [this.broker],
      clientId: 'bench',
      log: createLog(logLevel),
      sasl: this.kafkaLogin,
    });
  }

  /** Makes a topic, and a source for it. */
  async addSource(topic: string, fields: SourceInput): Promise<void> {
    const kafka = this.kafka();
    await kafka.ensureTopics([{ name: topic, partitions: 12, config: {} }]).finally(() => kafka.close());
    await this.callApi('PUT', `sources/${topic}`, fields);
  }

  subscribe(url: string | null, fields: Partial<NewSubscriptionInput> = {}): Promise<NewSubscription> {
    const subscription = { url, eventTypes: [EVENT_TYPE], filter: FILTER, secret: SECRET, ...fields };
    return this.call('POST', '/subscriptions', subscription);
  }

  /** Safe to call at any point, and again. */
  stop(): Promise<void> {
    return (this.#stopping ??= this.#shutDown());
  }

  #servers(): Variables {
    return JSON.parse(readFileSync(join(this.dataDir, 'servers.json'), 'utf8')) as Variables;
  }

  async #shutDown() {
    await this.#end();
    if (this.dataDir) rmSync(this.dataDir, { recursive: true, force: true, maxRetries: 5 });
  }

  async #serve(nodeOptions: string[]) {
    if (this.#stopping) throw new Error('The benchmark is ending.');
    const args = this.#isApart ? [...APART, this.main] : [...nodeOptions, this.main, 'serve'];
    const child = spawn(process.execPath, args, {
      env: this.env,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    this.#running = { child, exited: once(child, 'exit') };
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (bytes: Buffer) => (this.output = (this.output + bytes.toString()).slice(-4000)));
    }
    await this.#untilReady();
  }

  async #end() {
    if (!this.#running) return;
    this.child.kill('SIGTERM');
    const timer = setTimeout(() => this.child.kill('SIGKILL'), STOP_MS);
    await this.#running.exited;
    clearTimeout(timer);
    // A server that outlived it would hold these open, and the benchmark with them.
    for (const stream of [this.child.stdout, this.child.stderr]) stream.destroy();
  }

  async #untilReady() {
    const deadline = Date.now() + START_MS;
    while (Date.now() < deadline) {
      if (this.hasEnded) throw new Error('Hookyard stopped while starting.');
      const answer = await request(`${this.origin}/readyz`, { headersTimeout: 5000 }).catch(() => undefined);
      await answer?.body.dump();
      if (answer?.statusCode === 200) return;
      await sleep(200);
    }
    throw new Error(`Hookyard was not ready within ${START_MS / 1000} s.`);
  }
}
