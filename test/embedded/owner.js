/** Holds a data folder and runs both servers in it until SIGTERM. It prints one line: how that went. */
import { once } from 'node:events';
import { SetupError } from '#values';
import {
  freePort,
  lockDataFolder,
  startKafka,
  startPostgres,
} from '../../dist/apps/cli/src/embedded/index.js';

const stopping = new AbortController();
const stopped = once(process, 'SIGTERM').then(() => stopping.abort());
const options = { dataDir: process.argv[2], progress: () => undefined, signal: stopping.signal };
let kafka, postgres;
try {
  await lockDataFolder(options.dataDir);
  kafka = await startKafka({ ...options, port: await freePort() });
  postgres = await startPostgres(options);
  console.log(JSON.stringify({ brokers: kafka.brokers, url: postgres.url, pids: [kafka.pid, postgres.pid] }));
  await stopped;
} catch (error) {
  console.log(
    JSON.stringify({
      refusal: error instanceof SetupError && error.message,
      aborted: error.name === 'AbortError',
    }),
  );
}
await Promise.all([kafka?.stop(), postgres?.stop()]);
