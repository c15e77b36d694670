import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command } from 'commander';
import { check } from './checker.js';
import { Cluster } from './cluster.js';
import { planFaults } from './faults.js';
import { Operator } from './operator.js';
import { Partners, TENANTS } from './partners.js';
import { Producers } from './producers.js';
import { Random } from './random.js';

const options = new Command('npm run chaos --')
  .description(
    'Publishes through crashes and outages on servers of its own, then checks that the promises held.',
  )
  .option('--seed <text>', 'fixes the faults, the events and the changes', '1')
  .option('--events <count>', 'events to publish, at least', Number, 50_000)
  .option('--faults <count>', 'faults to cause', Number, 20)
  .option('--brokers <count>', '3, or 1 for a lighter run', Number, 3)
  .option('--minutes <count>', 'gives up after this long', Number, 20)
  .parse()
  .opts();

/** Longer than a claim lasts, so a dead process's requests have been taken over before anything counts as stuck. */
const QUIET_MS = 60_000;
/** About how long one fault and the calm after it take. It paces the producers. */
const FAULT_MS = 7000;

const startedAt = Date.now();
const say = (line) => console.log(`${new Date().toISOString().slice(11, 19)}  ${line}`);
const ending = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => ending.abort(new Error('Interrupted.')));
setTimeout(
  () => ending.abort(new Error(`Gave up after ${options.minutes} minutes.`)),
  options.minutes * 60_000,
).unref();

async function causeFaults(cluster, producers, faults) {
  const random = new Random(options.seed, 'faults');
  const plan = planFaults(options.faults, random);
  const share = options.events / (plan.length + 1);
  const pacer = setInterval(() => {
    // Never so far ahead that a fault would find nothing being published.
    const most = share * (faults.length + 3);
    producers.allowance =
      plan.length === 0 ? options.events : Math.min(most, producers.allowance + (share * 100) / FAULT_MS);
  }, 100).unref();
  for (const { name, forgets = false, strike } of plan) {
    await sleep(random.between(2000, 4000), undefined, { signal: ending.signal });
    say(`${name} (${producers.acknowledged.length} events so far)`);
    const from = Date.now();
    await strike(cluster, random);
    // A killed process loses what it had at that instant; a frozen one, whatever it still sends on waking.
    faults.push({ name, forgets, from, to: name.startsWith('freeze') ? Date.now() : from });
  }
  clearInterval(pacer);
  producers.allowance = Math.max(options.events, producers.allowance);
}

/** Waits until all is done, or nothing has moved for a long time. */
async function settle(observe, arrivals) {
  for (let [count, movedAt] = [-1, 0]; ; await sleep(1000, undefined, { signal: ending.signal })) {
    const isMoving = arrivals.length !== count;
    if (isMoving) [count, movedAt] = [arrivals.length, Date.now()];
    if (isMoving) continue;
    const result = check(await observe());
    const { lost, stuck } = result.violations;
    if (lost.length + stuck.length === 0 || Date.now() - movedAt > QUIET_MS) return result;
  }
}

async function run(cluster) {
  say(`Seed ${options.seed}: starting ${options.brokers} broker(s), PostgreSQL and two of each service`);
  await cluster.start(options.brokers);
  const operator = new Operator(cluster, ending.signal);
  const partners = new Partners(operator, options.seed);
  const producers = new Producers(cluster, operator, options.seed);
  await partners.start();

  const faults = [];
  let calm = false;
  const isDone = () => calm && producers.acknowledged.length >= options.events;
  const keepChanging = async (random) => {
    while (!isDone()) await partners.change(random).then(() => sleep(300));
  };
  await Promise.all([
    causeFaults(cluster, producers, faults).then(() => (calm = true)),
    producers.run(isDone),
    keepChanging(new Random(options.seed, 'changes')),
  ]);
  say('Published. Waiting for the last deliveries');
  await cluster.ready();
  await partners.enableAll();

  const { subscriptions, arrivals } = partners;
  const withStatus = async (...statuses) =>
    (
      await Promise.all(
        TENANTS.flatMap((tenant) =>
          statuses.map((status) => operator.all(`${tenant}/deliveries?status=${status}`)),
        ),
      )
    ).flat();
  const observe = async () => {
    const lettered = new Set((await producers.deadLetters()).map(({ deliveryId }) => deliveryId));
    const dead = (await withStatus('dead'))
      .filter(({ id }) => lettered.has(id))
      .map(({ eventId, subscriptionId }) => ({
        event: eventId,
        subscription: subscriptions.find(({ id }) => id === subscriptionId)?.name,
      }));
    const unfinished = await withStatus('pending', 'sending', 'failed');
    return { acknowledged: producers.acknowledged, subscriptions, arrivals, dead, unfinished, faults };
  };
  const { counts, violations } = await settle(observe, arrivals);
  violations.errorsLogged = cluster.instances.flatMap(
    ({ log }) => readFileSync(log, 'utf8').match(/.*"level":"error".*/g) ?? [],
  );
  const restarts = cluster.instances.reduce((sum, { crashes }) => sum + crashes, 0);
  return { counts: { ...counts, faults: faults.length, changes: partners.changes, restarts }, violations };
}

const cluster = new Cluster();
const ended = new Promise((_, reject) =>
  ending.signal.addEventListener('abort', () => reject(ending.signal.reason)),
);
let held = false;
try {
  const { counts, violations } = await Promise.race([run(cluster), ended]);
  for (const [kind, found] of Object.entries(violations))
    for (const line of found.slice(0, 5)) console.log(`${kind}: ${line}`);
  const tally = Object.fromEntries(Object.entries(violations).map(([kind, found]) => [kind, found.length]));
  held = Object.values(tally).every((count) => count === 0);
  console.log(
    JSON.stringify({
      seed: options.seed,
      seconds: Math.round((Date.now() - startedAt) / 1000),
      ...counts,
      ...tally,
    }),
  );
} catch (error) {
  console.error(error);
}
ending.abort();
await cluster.close({ keepFolder: !held });
if (!held) console.error(`The run failed. The logs are in ${cluster.folder}.`);
process.exit(held ? 0 : 1);
