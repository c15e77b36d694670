import { setFlagsFromString } from 'node:v8';
import { hostAndPort } from '#addresses';
import { offeredKinds } from '#destinations';
import { inspectServer } from '#postgres';
import { Runtime, type RunningService } from '#runtime';
import { required, type SettingName, type Settings } from '#settings';
import { startTracing, type Log } from '#telemetry';
import { pause } from '#values';
import { freePort } from '../embedded/ports.js';
import type { Embedding } from './infrastructure.js';
import type { Lifetime } from './lifetime.js';
import { migrateAll } from './migrations.js';
import { INTERNAL_PORTS, isAllInOne, takePlace, talkingToItself } from './place.js';
import { assertTopicsFit, outlastOutages } from './preconditions.js';
import { OwnProbes } from './probes.js';
import { watchProcess } from './process-metrics.js';
import { SERVICES, type ServiceName } from './service-names.js';

interface Service {
  needs: SettingName[];
  /** Imported on demand, so that a process holds only its own services' code. */
  load(): Promise<(runtime: Runtime, listenOn: string, ownPort: number) => Promise<RunningService>>;
}

const DEFINITIONS: Record<ServiceName, Service> = {
  subscriptions: {
    needs: ['databaseUrl', 'masterKey'],
    load: async () => (await import('../../../subscriptions/src/index.js')).startSubscriptions,
  },
  delivery: {
    needs: ['databaseUrl', 'masterKey'],
    load: async () => (await import('../../../delivery/src/index.js')).startDelivery,
  },
  router: { needs: [], load: async () => (await import('../../../router/src/index.js')).startRouter },
  gateway: {
    needs: ['adminKey'],
    load: async () => (await import('../../../gateway/src/index.js')).startGateway,
  },
};

export function needsOf(names: readonly ServiceName[]): SettingName[] {
  return names.flatMap((name) => DEFINITIONS[name].needs);
}

export function openRuntime(settings: Settings, log: Log, lifetime: Lifetime): Runtime {
  const runtime = new Runtime(settings, log, required(settings, 'kafkaBrokers'), lifetime.fail);
  lifetime.defer(() => runtime.close());
  return runtime;
}

/** Starts the services in this process, and returns once events can flow. With all four, it also sets up what they need. */
export function startServices(
  names: readonly ServiceName[],
  given: Settings,
  log: Log,
  lifetime: Lifetime,
  embedding: Embedding,
  inAnOutage: 'wait' | 'fail' = 'fail',
): Promise<Runtime> {
  const place = async (probes: OwnProbes): Promise<Settings> => {
    const settings = await takePlace(names, given, lifetime, embedding, probes);
    return isAllInOne(names) ? talkingToItself(settings) : settings;
  };
  return runServices(names, place, log, lifetime, inAnOutage);
}

/** `place` gives the settings, and has the probes answered. The services' code is loaded meanwhile. */
export async function runServices(
  names: readonly ServiceName[],
  place: (probes: OwnProbes) => Promise<Settings>,
  log: Log,
  lifetime: Lifetime,
  inAnOutage: 'wait' | 'fail',
): Promise<Runtime> {
  // Left alone, V8 lets the heap grow to four times what is live, and a burst would double the process for good.
  // At 40 percent, collecting took a fifth of a busy process.
  setFlagsFromString('--heap-growing-percent=100');
  const chosen = SERVICES.filter((name) => names.includes(name));
  const allInOne = isAllInOne(names);
  const probes = new OwnProbes();
  const [settings, ...starters] = await Promise.all([
    place(probes),
    ...chosen.map((name) => DEFINITIONS[name].load()),
  ]);
  offeredKinds(settings);
  for (const setting of needsOf(names)) required(settings, setting);
  await lifetime.own(startTracing(settings, allInOne ? 'hookyard' : `hookyard-${names.join('-')}`, log));
  const runtime = openRuntime(settings, log, lifetime);
  probes.runtime = runtime;
  const databaseUrl = needsOf(names).includes('databaseUrl') ? settings.databaseUrl : undefined;
  watchProcess(runtime, names, databaseUrl);
  const prepare = async (): Promise<void> => {
    if (databaseUrl) await inspectServer(databaseUrl);
    await (allInOne ? migrateAll(runtime) : assertTopicsFit(runtime));
  };
  const outlast = (step: () => Promise<void>): Promise<void> =>
    inAnOutage === 'fail'
      ? step()
      : outlastOutages(step, lifetime.signal, (reason) => log.warn(`Waiting. ${reason}`));
  await outlast(prepare);
  runtime.directory.follow();

  for (const [index, name] of chosen.entries()) {
    lifetime.signal.throwIfAborted();
    const port = INTERNAL_PORTS[name];
    const listenOn = hostAndPort(allInOne ? '127.0.0.1' : settings.host, port ? settings[port] : 0);
    // A pull has to reach one delivery process, from any gateway.
    const isOwn = allInOne ? settings.host === '127.0.0.1' : settings.processes === 1;
    const ownPort = isOwn || name !== 'delivery' ? settings.deliveryPort : await freePort();
    // A service opens its database before it starts anything else.
    await outlast(async () => {
      const service = await starters[index]!(runtime, listenOn, ownPort);
      lifetime.defer(() => service.close());
    });
  }
  runtime.timekeeper.start();
  lifetime.defer(() => runtime.timekeeper.stop());
  lifetime.defer(() => (runtime.phase = 'stopping'));
  runtime.phase = 'running';
  while ((await runtime.whyNotReady()) !== undefined) {
    lifetime.signal.throwIfAborted();
    await pause(100);
  }
  return runtime;
}
