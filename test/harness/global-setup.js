import { rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, startKafka, startPostgres } from '../../dist/apps/cli/src/embedded/index.js';

/** Starts the one Kafka and the one PostgreSQL that all system tests share. */
export default async function startSharedServers() {
  const dataDir = await mkdtemp(join(tmpdir(), 'hookyard-test-'));
  const interrupted = new AbortController();
  const progress = (line) => line.startsWith('Downloading') && console.error(line);
  const options = { dataDir, progress, signal: interrupted.signal };
  const starting = Promise.allSettled([
    startKafka({ ...options, port: await freePort() }),
    startPostgres(options),
  ]);

  const stop = async () => {
    interrupted.abort();
    const [kafka, postgres] = await starting;
    await Promise.all([kafka.value?.stop(), postgres.value?.stop()]);
    rmSync(dataDir, { recursive: true, force: true });
  };
  let stopping;
  globalThis.stopSharedServers = () => (stopping ??= stop());
  // The servers are in process groups of their own, so Ctrl-C does not reach them.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    process.on(signal, () => globalThis.stopSharedServers().finally(() => process.exit(1)));
  }

  const [kafka, postgres] = await starting;
  const failure = kafka.reason ?? postgres.reason;
  if (failure) {
    await globalThis.stopSharedServers();
    throw failure;
  }
  process.env.TEST_KAFKA_BROKERS = kafka.value.brokers.join(',');
  process.env.TEST_DATABASE_URL = postgres.value.url;
}
