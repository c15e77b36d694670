import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import pg from 'pg';
import { request } from 'undici';
import { EVENT_TYPE, FILTER, SECRET, TENANT } from './workload.js';

const MAIN = fileURLToPath(new URL('../dist/apps/cli/src/main.js', import.meta.url));
/** A first start downloads Kafka. */
const START_MS = 300_000;
const STOP_MS = 60_000;

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => String(server.address().port));
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** All-in-one `hookyard serve` on its embedded servers, in a new data folder, with one tenant. */
export class Product {
  adminKey = randomBytes(24).toString('hex');
  /** The command that it runs, from its next start. */
  main = MAIN;
  /** The end of what it has printed. */
  output = '';

  async start({ settings = {}, nodeOptions = [] }) {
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
    this.tenantKey = (await this.call('POST', '/keys', { name: 'bench', permissions: ['publish'] })).key;
  }

  get hasEnded() {
    return this.child.exitCode !== null || this.child.signalCode !== null;
  }

  /** Stops it, starts it again on the same data, and gives the seconds from that start until it is ready. */
  async restart() {
    await this.#end();
    const startedAt = performance.now();
    await this.#serve([]);
    return (performance.now() - startedAt) / 1000;
  }

  /** Runs one of its other commands, on the servers that it has started. */
  run(...args) {
    return promisify(execFile)(process.execPath, [this.main, ...args], { env: this.env, timeout: START_MS });
  }

  async connect() {
    const { databaseUrl } = JSON.parse(readFileSync(join(this.dataDir, 'servers.json'), 'utf8'));
    const client = new pg.Client(databaseUrl);
    await client.connect();
    return client.on('error', () => undefined);
  }

  async sql(text, values) {
    const client = await this.connect();
    return (await client.query(text, values).finally(() => client.end())).rows;
  }

  /** Calls a route of the tenant as the operator. A string is sent as it is. */
  call(method, path, json) {
    return this.callTenants(method, TENANT + path, json);
  }

  /** The same for any tenant, whose id begins the path. */
  callTenants(method, path, json) {
    return this.callApi(method, `tenants/${path}`, json);
  }

  async callApi(method, path, json) {
    const { statusCode, body } = await request(`${this.origin}/v1/${path}`, {
      method,
      headers: { authorization: `Bearer ${this.adminKey}`, 'content-type': 'application/json' },
      body: typeof json === 'string' ? json : JSON.stringify(json),
      headersTimeout: 30_000,
    });
    const text = await body.text();
    if (statusCode >= 300) throw new Error(`${method} ${path} got ${statusCode}: ${text}`);
    return text && JSON.parse(text);
  }

  /** Makes a topic, and a source for it. */
  async addSource(topic, fields) {
    const [{ Kafka }, { createLog }] = await Promise.all([import('#kafka'), import('#logging')]);
    const kafka = new Kafka({ brokers: [this.broker], clientId: 'bench', log: createLog('error') });
    await kafka.ensureTopics([{ name: topic, partitions: 12, config: {} }]).finally(() => kafka.close());
    await this.callApi('PUT', `sources/${topic}`, fields);
  }

  subscribe(url, fields = {}) {
    const subscription = { url, eventTypes: [EVENT_TYPE], filter: FILTER, secret: SECRET, ...fields };
    return this.call('POST', '/subscriptions', subscription);
  }

  /** Safe to call at any point, and again. */
  stop() {
    return (this.stopping ??= this.#shutDown());
  }

  async #shutDown() {
    if (this.child) await this.#end();
    if (this.dataDir) rmSync(this.dataDir, { recursive: true, force: true, maxRetries: 5 });
  }

  async #serve(nodeOptions) {
    if (this.stopping) throw new Error('The benchmark is ending.');
    this.child = spawn(process.execPath, [...nodeOptions, this.main, 'serve'], {
      env: this.env,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    this.exited = once(this.child, 'exit');
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream.on('data', (text) => (this.output = (this.output + text).slice(-4000)));
    }
    await this.#untilReady();
  }

  async #end() {
    this.child.kill('SIGTERM');
    const timer = setTimeout(() => this.child.kill('SIGKILL'), STOP_MS);
    await this.exited;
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
