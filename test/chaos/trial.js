import { readFileSync } from 'node:fs';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { check } from './checker.js';
import { Destinations } from './destinations.js';
import { KEYS } from './ledger.js';
import { Operator } from './operator.js';
import { Partners, TENANTS } from './partners.js';
import { Producers } from './producers.js';
import { Random } from './random.js';
import { LATE_ROLES, parentOf } from './roles.js';
import { Tending } from './tending.js';
import { misbilled, seenOn } from './usage.js';

/** Longer than a claim lasts, so a dead process's requests have been taken over before anything counts as stuck. */
const QUIET_MS = 60_000;

export const say = (line) => console.log(`${new Date().toISOString().slice(11, 19)}  ${line}`);

/** Adds up the checker's verdicts on each page of the ledgers. */
async function checkPages(producers, arrivals, { unfinished, usage, ...known }) {
  const seen = [];
  const whole = { counts: { dead: known.dead.length, cancelled: known.cancelled.length }, violations: {} };
  for (let page = 0; page < KEYS; page++) {
    const arrived = arrivals.read(page);
    seen.push(...seenOn(arrived, known.cancelled));
    const { counts, violations } = check({
      ...known,
      acknowledged: producers.acknowledgedOn(page),
      arrivals: arrived,
      unfinished: page === 0 ? unfinished : [],
    });
    for (const [name, count] of Object.entries(counts))
      whole.counts[name] = (whole.counts[name] ?? 0) + count;
    for (const [name, found] of Object.entries(violations))
      whole.violations[name] = (whole.violations[name] ?? []).concat(found);
    await nextTurn();
  }
  whole.violations.misbilled = usage ? misbilled({ ...known, usage, seen }) : [];
  return whole;
}

/** Waits until all is done, or nothing has moved for a long time. */
async function settle(judge, arrivals, signal) {
  for (let [count, movedAt] = [-1, 0]; ; await sleep(1000, undefined, { signal })) {
    const isMoving = arrivals.length !== count;
    if (isMoving) [count, movedAt] = [arrivals.length, Date.now()];
    if (isMoving) continue;
    const result = await judge();
    const { lost, stuck } = result.violations;
    // A long run takes long to judge, and what came meanwhile was seen only on some pages.
    if (arrivals.length !== count) continue;
    if (lost.length + stuck.length === 0 || Date.now() - movedAt > QUIET_MS) return result;
  }
}

async function publishAndJudge(
  { cluster, seed, events, brokers, disturb, plain, batch },
  destinations,
  signal,
) {
  say(`Seed ${seed}: starting ${brokers} broker(s), PostgreSQL and Hookyard`);
  await cluster.start(brokers);
  const operator = new Operator(cluster, signal);
  const partners = new Partners(cluster, operator, seed);
  const producers = new Producers(cluster, operator, seed, plain, batch);
  await partners.start();
  // A run that begins on a release without usage has none to compare.
  const countsUsage = 'data' in (await operator.call('GET', '/usage', undefined, [404]));
  let tending;
  const useNewFeatures = async () => {
    await operator.call('PUT', '/dialects/skipping', { extends: 'standard', skipWhileDisabled: true });
    await destinations.readTopic(partners.arrivals);
    await partners.subscribe(LATE_ROLES);
    destinations.consume(partners.subscriptions);
    tending = new Tending(operator, partners.subscriptions, new Random(seed, 'tending'));
    await producers.useNewFeatures();
  };

  const faults = [];
  let calm = false;
  const isDone = () => calm && producers.acknowledged.length >= events;
  const keepChanging = async (random) => {
    while (!isDone()) await partners.change(random).then(() => sleep(300));
  };
  await Promise.all([
    disturb({ cluster, operator, producers, faults, useNewFeatures, signal }).then(() => {
      calm = true;
      producers.pace(Infinity, () => events);
    }),
    producers.run(isDone),
    keepChanging(new Random(seed, 'changes')),
  ]);
  say('Published. Waiting for the last deliveries');
  await cluster.ready();
  await partners.enableAll();
  tending.isCalm = destinations.isCalm = true;

  const { subscriptions, arrivals } = partners;
  const withStatus = async (...statuses) =>
    (
      await Promise.all(
        [...TENANTS, ...TENANTS.map(parentOf)].flatMap((tenant) =>
          statuses.map((status) => operator.all(`${tenant}/deliveries?status=${status}`)),
        ),
      )
    ).flat();
  const judge = async () => {
    const lettered = new Set((await producers.deadLetters()).map(({ deliveryId }) => deliveryId));
    const dead = (await withStatus('dead'))
      .filter(({ id }) => lettered.has(id))
      .map(({ eventId, subscriptionId }) => ({
        event: eventId,
        subscription: subscriptions.find(({ id }) => id === subscriptionId)?.name,
      }));
    const unfinished = await withStatus('pending', 'sending', 'failed');
    const cancelled = await tending.cancelled();
    const usage = countsUsage && (await operator.all('/usage?since=2020-01-01'));
    const unseen = {};
    for (const { tenant, id } of subscriptions.filter(({ hasNoUrl }) => hasNoUrl))
      unseen[tenant] =
        (unseen[tenant] ?? 0) +
        (await operator.call('GET', `${tenant}/subscriptions/${id}/stats?window=24h`)).totals.failed;
    return checkPages(producers, arrivals, {
      usage,
      unseen,
      passing: partners.passing,
      subscriptions,
      dead,
      cancelled,
      unfinished,
      faults: [...faults, ...destinations.crashes],
    });
  };
  const { counts, violations } = await settle(judge, arrivals, signal);
  violations.refusedControls = await tending.stop();
  violations.errorsLogged = cluster.instances.flatMap(
    ({ log }) => readFileSync(log, 'utf8').match(/.*"level":"error".*/g) ?? [],
  );
  violations.exits = [...cluster.instances, destinations].flatMap(({ exits }) => exits);
  return {
    counts: {
      ...counts,
      requests: partners.requests,
      stale: partners.staleRequests,
      faults: faults.length,
      consumerCrashes: destinations.crashes.length,
      changes: partners.changes,
      retriesOfAll: tending.retries,
      recoveries: tending.recoveries,
    },
    violations,
  };
}

/**
 * Starts `cluster` with so many `brokers`, publishes at least `events` events while `disturb` runs, prints the
 * verdict and closes the cluster. Gives whether the promises held. It gives up after `minutes`.
 *
 * `disturb({cluster, operator, producers, faults, useNewFeatures, signal})` sets the traffic going with `producers.pace`, and adds
 * to `faults` what it did, as the checker takes it. With none, no repeat is excused. It calls `useNewFeatures` once
 * every process has sources, transformations, cancelling, recovery, audiences and destinations.
 */
export async function runTrial(options) {
  const { cluster, seed, minutes } = options;
  const startedAt = Date.now();
  const ending = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM'])
    process.on(signal, () => ending.abort(new Error('Interrupted.')));
  setTimeout(() => ending.abort(new Error(`Gave up after ${minutes} minutes.`)), minutes * 60_000).unref();
  const ended = new Promise((_, reject) =>
    ending.signal.addEventListener('abort', () => reject(ending.signal.reason)),
  );
  const destinations = new Destinations(cluster, new Random(seed, 'consumer'));
  let held = false;
  try {
    const { counts, violations } = await Promise.race([
      publishAndJudge(options, destinations, ending.signal),
      ended,
    ]);
    for (const [kind, found] of Object.entries(violations))
      for (const line of found.slice(0, 5)) console.log(`${kind}: ${line}`);
    const tally = Object.fromEntries(Object.entries(violations).map(([kind, found]) => [kind, found.length]));
    held = Object.values(tally).every((count) => count === 0);
    console.log(
      JSON.stringify({
        seed,
        seconds: Math.round((Date.now() - startedAt) / 1000),
        ...counts,
        ...tally,
      }),
    );
  } catch (error) {
    console.error(error);
  }
  ending.abort();
  await destinations.stop();
  await cluster.close({ keepFolder: !held });
  if (!held) console.error(`The run failed. The logs are in ${cluster.folder}.`);
  return held;
}
