import cluster from 'node:cluster';
import type { Runtime } from '#runtime';
import { doubtfulVariables, readSettings, type Settings } from '#settings';
import { createLog, type Log } from '#telemetry';
import { pause } from '#values';
import { listenableHost } from '../embedded/index.js';
import { Lifetime } from '../running/lifetime.js';
import { keysFile } from '../running/private-files.js';
import type { Probes } from '../running/probes.js';
import { startProcesses } from '../running/processes/primary.js';
import { joinPrimary, tellPrimary } from '../running/processes/worker.js';
import { SERVICES, type ServiceName } from '../running/service-names.js';
import { runServices, startServices } from '../running/services.js';

/** Tells a worker of ours from one of a process manager that uses `node:cluster` too, such as PM2. */
const isWorker = (settings: Settings): boolean => cluster.isWorker && settings.processes > 1;

function stopLate(runtime: Runtime, lifetime: Lifetime): void {
  lifetime.defer(async () => {
    runtime.phase = 'stopping';
    await pause(runtime.settings.stopDelay);
  });
}

async function startAsWorker(
  services: readonly ServiceName[],
  settings: Settings,
  log: Log,
  lifetime: Lifetime,
): Promise<void> {
  const place = async (probes: Probes): Promise<Settings> => ({
    ...settings,
    ...(await joinPrimary(probes)),
  });
  stopLate(await runServices(services, place, log, lifetime, 'wait'), lifetime);
  tellPrimary({ kind: 'ready' });
}

async function start(
  services: readonly ServiceName[],
  settings: Settings,
  log: Log,
  lifetime: Lifetime,
): Promise<void> {
  for (const sentence of doubtfulVariables()) log.warn(sentence);
  const [host, publicHost] = [await listenableHost(settings.host), await listenableHost(settings.publicHost)];
  const given = { ...settings, host, publicHost };
  const alone = async (): Promise<Settings> => {
    const runtime = await startServices(
      services,
      given,
      log,
      lifetime,
      { progress: (line) => log.info(line) },
      'wait',
    );
    stopLate(runtime, lifetime);
    return runtime.settings;
  };
  const { adminKey } = await (settings.processes > 1
    ? startProcesses(services, given, log, lifetime)
    : alone());
  if (adminKey !== settings.adminKey) log.info(`The generated admin key is in ${keysFile(settings.dataDir)}`);
  if (services.includes('gateway') && publicHost === '127.0.0.1')
    log.info('Only this machine can reach the API. HOOKYARD_HOST or HOOKYARD_TLS_CERT opens it to others');
  log.info({ services }, 'Ready');
  lifetime.defer(() => log.info('Stopping'));
}

export function serve(named: ServiceName[]): Promise<never> {
  const services = named.length > 0 ? named : SERVICES;
  const settings = readSettings();
  const log = createLog(settings.logLevel);
  return Lifetime.run(log, async (lifetime) => {
    await (isWorker(settings) ? startAsWorker : start)(services, settings, log, lifetime);
    await lifetime.ended;
  });
}
