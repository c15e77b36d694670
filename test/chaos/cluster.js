import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { freePort, startKafka, startPostgres } from '../../dist/apps/cli/src/embedded/index.js';
import { Proxy } from '../harness/proxy.js';
import { Instance } from './instance.js';

export const MAIN = fileURLToPath(new URL('../../dist/apps/cli/src/main.js', import.meta.url));
export const SERVICES = ['subscriptions', 'delivery', 'router', 'gateway'];

const ports = (count) => Promise.all(Array.from({ length: count }, freePort));

/** Brokers, PostgreSQL and two processes of each service, all on loopback, with a proxy before each server. */
export class Cluster {
  adminKey = randomBytes(20).toString('hex');
  folder = mkdtempSync(join(tmpdir(), 'hookyard-chaos-'));
  brokers = [];
  instances = [];
  #closing = new AbortController();
  #starts = [];

  /** `main` is the `main.js` that first migrates and that every process starts with. `together` runs all services in each. */
  constructor({ main = MAIN, together = false } = {}) {
    this.main = main;
    this.kinds = together ? { all: SERVICES } : Object.fromEntries(SERVICES.map((one) => [one, [one]]));
  }

  async start(brokerCount, copies = 2) {
    const controllerPorts = await ports(brokerCount);
    for (let id = 1; id <= brokerCount; id++) {
      const [port, peers] = await ports(2);
      const proxy = await Proxy.start(port);
      // Clients come through the proxy; replication does not.
      const properties = {
        listeners: `PLAINTEXT://127.0.0.1:${port},PEERS://127.0.0.1:${peers},CONTROLLER://127.0.0.1:${controllerPorts[id - 1]}`,
        'advertised.listeners': `PLAINTEXT://127.0.0.1:${proxy.port},PEERS://127.0.0.1:${peers}`,
        'listener.security.protocol.map': 'PLAINTEXT:PLAINTEXT,PEERS:PLAINTEXT,CONTROLLER:PLAINTEXT',
        'inter.broker.listener.name': 'PEERS',
      };
      this.brokers.push(this.#server(startKafka, proxy, { port, properties, node: { id, controllerPorts } }));
    }
    const port = await freePort();
    this.postgres = this.#server(startPostgres, await Proxy.start(port), { port });
    await Promise.all([this.postgres, ...this.brokers].map((server) => server.start()));

    this.receiversPort = await freePort();
    this.env = await this.#settings(copies);
    await this.migrate();
    for (const [kind, services] of Object.entries(this.kinds)) {
      for (let n = 0; n < copies; n++) {
        const name = `${kind}-${n + 1}`;
        const [http, grpc, ops] = await ports(3);
        const own = {
          HOOKYARD_HTTP_PORT: http,
          HOOKYARD_GRPC_PORT: grpc,
          HOOKYARD_OPS_PORT: ops,
          HOOKYARD_SUBSCRIPTIONS_PORT: this.rpcPorts.subscriptions[n],
          HOOKYARD_DELIVERY_PORT: this.rpcPorts.delivery[n],
          // It tells the receivers which process sent each request.
          HOOKYARD_EGRESS_PROXY: `http://${name}:chaos@127.0.0.1:${this.receiversPort}`,
        };
        this.#closing.signal.throwIfAborted();
        this.instances.push(new Instance(services, name, { ...this.env, ...own }, this.folder, this.main));
        this.instances.at(-1).start();
      }
    }
    await this.ready();
  }

  async migrate(main = this.main) {
    const migration = spawn(process.execPath, [main, 'migrate'], {
      env: this.env,
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    if ((await once(migration, 'exit'))[0] !== 0) throw new Error('hookyard migrate failed.');
  }

  ready() {
    return Promise.all(this.instances.map((instance) => instance.ready()));
  }

  of(service) {
    return this.instances.filter((instance) => instance.services.includes(service));
  }

  get brokerAddresses() {
    return this.brokers.map(({ proxy }) => `127.0.0.1:${proxy.port}`);
  }

  get gateways() {
    return this.of('gateway').map(({ env }) => `http://127.0.0.1:${env.HOOKYARD_HTTP_PORT}`);
  }

  async close({ keepFolder = false } = {}) {
    this.#closing.abort();
    await Promise.all(this.instances.map((instance) => instance.stop('SIGKILL')));
    await Promise.allSettled(this.#starts);
    const servers = [this.postgres, ...this.brokers].filter(Boolean);
    await Promise.all(servers.map((server) => Promise.all([server.proxy.close(), server.running?.stop()])));
    if (!keepFolder) rmSync(this.folder, { recursive: true, force: true });
  }

  #server(launch, proxy, options) {
    const server = {
      proxy,
      start: () => {
        const starting = launch({
          dataDir: this.folder,
          progress() {},
          signal: this.#closing.signal,
          ...options,
        });
        this.#starts.push(starting.then((running) => (server.running = running)));
        return this.#starts.at(-1);
      },
      async crash(signal) {
        process.kill(server.running.pid, signal);
        await server.running.exited;
      },
    };
    return server;
  }

  async #settings(copies) {
    const database = new URL(this.postgres.running.url);
    database.port = this.postgres.proxy.port;
    this.rpcPorts = { subscriptions: await ports(copies), delivery: await ports(copies) };
    const addresses = (service) => this.rpcPorts[service].map((port) => `127.0.0.1:${port}`).join();
    // The caller's own settings could aim the faults at a real broker or database.
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('HOOKYARD_'));
    return {
      ...Object.fromEntries(inherited),
      HOOKYARD_HOST: '127.0.0.1',
      HOOKYARD_KAFKA_BROKERS: this.brokerAddresses.join(),
      HOOKYARD_DATABASE_URL: database.href,
      HOOKYARD_PARTITIONS: '4',
      HOOKYARD_PARTITION_GRACE: '30s',
      HOOKYARD_ADMIN_KEY: this.adminKey,
      HOOKYARD_MASTER_KEY: randomBytes(20).toString('hex'),
      HOOKYARD_ALLOWED_NETWORKS: '127.0.0.0/8',
      HOOKYARD_SUBSCRIPTIONS_ADDRESS: addresses('subscriptions'),
      HOOKYARD_DELIVERY_ADDRESS: addresses('delivery'),
    };
  }
}
