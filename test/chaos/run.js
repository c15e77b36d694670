import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import { buildOf, commitOf, mainOf } from '../releases/builds.js';
import { rollUpgrade } from '../releases/upgrade/rolling.js';
import { Cluster } from './cluster.js';
import { KINDS, planFaults } from './faults.js';
import { Random } from './random.js';
import { runTrial, say } from './trial.js';

const options = new Command('npm run chaos --')
  .description(
    'Publishes through crashes and outages on servers of its own, then checks that the promises held.',
  )
  .option('--seed <text>', 'fixes the faults, the events and the changes', '1')
  .option('--events <count>', 'events to publish, at least', Number, 30_000)
  .option('--faults <count>', 'faults to cause; by default, one of each kind', Number, KINDS)
  .option('--brokers <count>', '3, or 1 for a lighter run', Number, 3)
  .option('--together', 'runs two all-in-one processes, in place of two of each service')
  .option('--batch <count>', 'events that a producer publishes at once', Number, 25)
  .option('--from <commit>', 'begins on that commit, and upgrades one process at a time before the faults')
  .option('--plain <share>', 'of the events go to one subscription alone, for a lighter run', Number, 0)
  .option('--minutes <count>', 'gives up after this long', Number, 20)
  .parse()
  .opts();

/** About how long one fault and the calm before it take. It paces the producers. */
const FAULT_MS = 7000;

async function causeFaults(scene) {
  const { cluster, operator, producers, faults, signal } = scene;
  if (options.from) await rollUpgrade(scene, options.seed);
  await scene.useNewFeatures();
  const before = producers.acknowledged.length;
  const plan = planFaults(options.faults, options.brokers, new Random(options.seed, 'plan'));
  const share = Math.max(options.events - before, 1000) / (plan.length + 1);
  let begun = 0;
  // Never so far ahead that a fault would find nothing being published.
  producers.pace((share * 1000) / FAULT_MS, () => before + share * (begun + 2));
  const underWay = [];
  for (const { name, strike, lasting, beside, opensRound, isKafkas } of plan) {
    const random = new Random(options.seed, 'fault', begun++);
    if (opensRound || (!lasting && !beside)) await Promise.all(underWay.splice(0));
    // Long enough for the results that waited through the last fault to be stored.
    await sleep(underWay.length > 0 ? 1000 : random.between(2000, 3000), undefined, { signal });
    say(`${name} (${producers.acknowledged.length} events so far)`);
    const from = Date.now();
    // A partner's topic is on the same brokers, so its confirmations can be lost meanwhile.
    const done = strike({ cluster, operator, random, signal, say }).then((span) =>
      faults.push({ name, ...(isKafkas && { from, to: Date.now() }), ...span }),
    );
    if (!lasting) await done;
    else {
      underWay.push(done);
      // Its failure is thrown where it is awaited.
      done.catch(() => {});
    }
  }
  await Promise.all(underWay);
}

const main = options.from && mainOf(buildOf(commitOf(options.from)));
const held = await runTrial({
  ...options,
  cluster: new Cluster({ main, together: options.together }),
  disturb: causeFaults,
});
process.exit(held ? 0 : 1);
