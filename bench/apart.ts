// Stands in for `hookyard serve`, and runs each service in a process of its own, as the chart does.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as Embedded from '../apps/cli/src/embedded/index.js';

const main = process.argv[2]!;
const { freePort, startKafka, startPostgres } = (await import(
  new URL('embedded/index.js', pathToFileURL(main)).href
)) as typeof Embedded;
const options = { dataDir: process.env.HOOKYARD_DATA_DIR!, progress: console.error };
const stopped = once(process, 'SIGTERM');
const stops: (() => Promise<unknown>)[] = [];

try {
  const kafka = await startKafka({ ...options, port: Number(process.env.HOOKYARD_KAFKA_PORT) });
  stops.push(() => kafka.stop());
  const postgres = await startPostgres(options);
  stops.push(() => postgres.stop());
  writeFileSync(join(options.dataDir, 'servers.json'), JSON.stringify({ databaseUrl: postgres.url }));
  const env = {
    ...process.env,
    HOOKYARD_KAFKA_BROKERS: kafka.brokers.join(),
    HOOKYARD_DATABASE_URL: postgres.url,
    HOOKYARD_SUBSCRIPTIONS_PORT: String(await freePort()),
    HOOKYARD_DELIVERY_PORT: String(await freePort()),
  };
  execFileSync(process.execPath, [main, 'migrate'], { env, stdio: 'inherit' });

  const exits: Promise<unknown>[] = [];
  for (const name of ['subscriptions', 'delivery', 'router', 'gateway']) {
    const own = { ...env, HOOKYARD_OPS_PORT: String(await freePort()) };
    const child = spawn(process.execPath, [main, 'serve', name], { env: own, stdio: 'inherit' });
    const exited = once(child, 'exit');
    exits.push(exited);
    stops.push(() => (child.kill(), exited));
  }
  await Promise.race([stopped, ...exits]);
} finally {
  for (const stop of stops.reverse()) await stop();
}
