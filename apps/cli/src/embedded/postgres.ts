import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, open, readFile, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { SetupError } from '#values';
import { assertPortFree, freePort } from './ports.js';
import { handOver, postgresRuntime, type PostgresRuntime } from './postgres-runtime.js';
import { gist, run } from './processes.js';
import { ServerHome, type EmbeddedServer, type StartOptions } from './server.js';

export interface PostgresOptions extends StartOptions {
  /** A free one is picked by default. */
  port?: number;
  /** How many of Hookyard's will connect. */
  processes?: number;
}

const USER = 'hookyard';
const CONNECTIONS = { least: 300, forEachProcess: 25 };

/** Durability stays at PostgreSQL's defaults. */
const SETTINGS = {
  listen_addresses: '127.0.0.1',
  unix_socket_directories: '',
  shared_buffers: '256MB',
  max_wal_size: '2GB',
  random_page_cost: 1.1,
  jit: 'off',
  timezone: 'UTC',
  // A failed statement and its details can quote payloads.
  log_min_error_statement: 'panic',
  log_error_verbosity: 'terse',
};

/** The user's own PG* variables and locale must not reach this server. */
const env = { PATH: process.env.PATH, LC_ALL: 'C' };

/** The cluster is made aside and then renamed, so an interrupted first start leaves nothing half made. */
async function initialise(home: string, runtime: PostgresRuntime, signal?: AbortSignal): Promise<void> {
  const fresh = join(home, 'data.new');
  await rm(fresh, { recursive: true, force: true });
  await mkdir(fresh, { mode: 0o700 });
  await handOver(fresh, runtime.user);
  const password = await open(join(home, 'password'), 'w+', 0o600);
  try {
    await password.write(randomBytes(24).toString('hex'), 0);
    await password.sync();
    await handOver(join(home, 'password'), runtime.user);
    const { ok, output } = await run(
      join(runtime.bin, 'initdb'),
      [
        `--pgdata=${runtime.pathTo(fresh)}`,
        `--username=${USER}`,
        '--pwfile=/dev/fd/3',
        '--auth=scram-sha-256',
        '--encoding=UTF8',
        '--locale=C',
      ],
      { ...runtime.user, cwd: fresh, env, signal, stdio: ['ignore', 'pipe', 'pipe', password.fd as 3] },
    );
    if (!ok) throw new SetupError(`PostgreSQL could not prepare ${home}:\n${gist(output)}`);
  } finally {
    await password.close();
  }
  await rename(fresh, join(home, 'data'));
}

export async function startPostgres(options: PostgresOptions): Promise<EmbeddedServer & { url: string }> {
  const { dataDir, progress, signal } = options;
  // SIGINT is PostgreSQL's fast shutdown: it does not wait for clients to leave.
  const home = await ServerHome.open('PostgreSQL', join(dataDir, 'postgres'), 'SIGINT', progress);
  const port = options.port ?? (await freePort());
  await assertPortFree(port, '127.0.0.1', "PostgreSQL's port");
  progress(`Starting PostgreSQL on 127.0.0.1:${port}`);

  const runtime = await postgresRuntime(home.marker, options);
  try {
    const data = join(home.path, 'data');
    if (!existsSync(data)) await initialise(home.path, runtime, signal);
    await handOver(data, runtime.user);
    const password = await readFile(join(home.path, 'password'), 'utf8').catch(() => {
      throw new SetupError(`${join(home.path, 'password')} is missing. Restore it from a backup.`);
    });
    // No server of ours runs here now, but PostgreSQL would believe a process id that has been reused.
    const statusFile = join(data, 'postmaster.pid');
    await rm(statusFile, { force: true });

    const connections = Math.max(CONNECTIONS.least, CONNECTIONS.forEachProcess * (options.processes ?? 1));
    const settings = Object.entries({
      ...SETTINGS,
      port,
      max_connections: connections,
      cluster_name: home.marker,
    });
    const server = await home.launch({
      command: join(runtime.bin, 'postgres'),
      args: ['-D', runtime.pathTo(data), ...settings.map(([name, value]) => `--${name}=${value}`)],
      options: { ...runtime.user, cwd: data, env },
      isReady: async () => /^ready/m.test(await readFile(statusFile, 'utf8').catch(() => '')),
      signal,
    });
    return {
      ...server,
      stop: () => server.stop().then(() => runtime.dispose()),
      url: `postgres://${USER}:${password}@127.0.0.1:${port}/postgres`,
    };
  } catch (error) {
    await runtime.dispose();
    throw error;
  }
}
