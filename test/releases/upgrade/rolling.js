import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster } from '../../chaos/cluster.js';
import { Random } from '../../chaos/random.js';
import { runTrial, say } from '../../chaos/trial.js';
import { mainOf, WORKING_TREE } from '../builds.js';

const EVENTS_PER_SECOND = 100;
/** So many events are accepted by each mix of old and new processes. */
const EVENTS_PER_STEP = 500;

const stepper = (producers, signal) => async (what, act) => {
  say(`${what} (${producers.acknowledged.length} events so far)`);
  await act();
  const enough = producers.acknowledged.length + EVENTS_PER_STEP;
  while (producers.acknowledged.length < enough) await sleep(100, undefined, { signal });
};

/**
 * Stops delivery, migrates, and starts today's in its place. Then it replaces one process after another. Kubernetes
 * rolls its Deployments in no fixed order, so the seed picks one. A stop is no fault, and so excuses no repeat.
 */
export async function rollUpgrade({ cluster, producers, signal }, seed) {
  const today = mainOf(WORKING_TREE);
  const step = stepper(producers, signal);
  await step('The release runs', () => producers.pace(EVENTS_PER_SECOND));
  const isDelivery = ({ services }) => services.length === 0 || services.includes('delivery');
  const delivery = cluster.instances.filter(isDelivery);
  await step('Migrating while delivery is stopped', async () => {
    await Promise.all(delivery.map((instance) => instance.stop('SIGTERM')));
    await cluster.migrate(today);
    await Promise.all(delivery.map((instance) => instance.restart(today)));
  });
  const order = new Random(seed, 'upgrade').shuffled(
    cluster.instances.filter((instance) => !isDelivery(instance)),
  );
  // A pod of the release may be started again after the migration, before its turn has come.
  for (const instance of order.filter(({ name }) => name.endsWith('-1')))
    await step(`Restarting the release's ${instance.name}`, () => instance.restart());
  for (const instance of order) await step(`Upgrading ${instance.name}`, () => instance.restart(today));
}

export function upgradeUnderTraffic(build, options) {
  async function disturb(scene) {
    await rollUpgrade(scene, options.seed);
    await stepper(scene.producers, scene.signal)('Using what is new', scene.useNewFeatures);
  }
  return runTrial({ ...options, events: 0, cluster: new Cluster({ main: mainOf(build) }), disturb });
}
