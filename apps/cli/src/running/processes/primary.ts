import { Runtime } from '#runtime';
import { required, type Settings } from '#settings';
import type { Log } from '#telemetry';
import { pause } from '#values';
import { kafkaAccessIn } from '../infrastructure.js';
import type { Lifetime } from '../lifetime.js';
import { isAllInOne, takePlace, talkingToItself } from '../place.js';
import type { ServiceName } from '../service-names.js';
import type { Placement } from './messages.js';
import { Workers } from './workers.js';

function placementOf(settings: Settings): Placement {
  const { host, publicHost, databaseUrl, partitions, adminKey, masterKey } = settings;
  const { subscriptionsPort, deliveryPort, subscriptionsAddress, deliveryAddress } = settings;
  const internal = { subscriptionsPort, deliveryPort, subscriptionsAddress, deliveryAddress };
  return {
    host,
    publicHost,
    ...kafkaAccessIn(settings),
    databaseUrl,
    partitions,
    adminKey,
    masterKey,
    ...internal,
  };
}

/** A partition has one reader. Only the embedded broker's topics are ours to change. */
async function fitPartitions(
  given: Settings,
  settings: Settings,
  log: Log,
  lifetime: Lifetime,
): Promise<void> {
  const runtime = new Runtime(settings, log, required(settings, 'kafkaBrokers'), lifetime.fail);
  const { kafka, topics } = runtime;
  const { processes } = settings;
  try {
    for (const [topic, { partitions }] of await kafka.describeTopics([topics.events, topics.deliveries])) {
      if (partitions >= processes) continue;
      if (given.kafkaBrokers || given.partitions)
        log.warn(`Only ${partitions} of the ${processes} processes can read ${topic}. Add partitions to it.`);
      else await kafka.addPartitions(topic, partitions * Math.ceil(processes / partitions));
    }
  } catch (err) {
    log.warn({ err }, 'Could not see to it that each process has a partition. The next start tries again');
  } finally {
    await runtime.close();
  }
}

/** Runs the services in several processes, and returns once events can flow through all. Gives the whole settings. */
export async function startProcesses(
  names: readonly ServiceName[],
  given: Settings,
  log: Log,
  lifetime: Lifetime,
): Promise<Settings> {
  const workers = new Workers(lifetime, log);
  const settings = await takePlace(names, given, lifetime, { progress: (line) => log.info(line) }, workers);
  lifetime.defer(() => workers.signal('SIGKILL'));
  lifetime.defer(() => workers.exited());
  lifetime.defer(async () => {
    workers.signal('SIGTERM');
    await Promise.race([pause(settings.stopDelay), workers.exited()]);
  });
  await workers.start(settings.processes, async () =>
    placementOf(isAllInOne(names) ? await talkingToItself(settings) : settings),
  );
  if (isAllInOne(names)) await fitPartitions(given, settings, log, lifetime);
  return settings;
}
