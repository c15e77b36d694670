import { setTimeout as sleep } from 'node:timers/promises';
import { addPartitions } from './growth.js';
import * as host from './host-faults.js';
import { removeLeader } from './leaderless.js';
import * as postgres from './postgres-faults.js';

/** Kafka's session is 9 s, so a freeze may end before or after the others have taken over. */
const FREEZE_MS = [2000, 14_000];

/*
 * A strike that takes a process away between a request and the storing of its result gives that process's name
 * and the time. What it had in flight then may come twice. A restore does the same for every process.
 * No other fault excuses a repeat.
 */

const restart =
  (service, signal) =>
  async ({ cluster, random }) => {
    const instance = random.pick(cluster.of(service));
    const from = Date.now();
    await instance.stop(signal);
    await sleep(random.between(500, 2500));
    instance.start();
    if (signal === 'SIGKILL') return { forgetful: instance.name, from, to: from };
  };

const freeze =
  (service) =>
  async ({ cluster, random }) => {
    const { child, name } = random.pick(cluster.of(service));
    const from = Date.now();
    child.kill('SIGSTOP');
    await sleep(random.between(...FREEZE_MS));
    child.kill('SIGCONT');
    return { forgetful: name, from, to: Date.now() };
  };

const crash =
  (pickServer, signal) =>
  async ({ cluster, random }) => {
    const server = pickServer(cluster, random);
    await server.crash(signal);
    await sleep(random.between(500, 3000));
    await server.start();
  };

const breakLinks =
  (pickProxies, how, ms) =>
  async ({ cluster, random }) => {
    const proxies = pickProxies(cluster);
    for (const proxy of proxies) proxy[how]();
    await sleep(random.between(...ms));
    for (const proxy of proxies) proxy.heal();
  };

const toKafka = (cluster) => cluster.brokers.map(({ proxy }) => proxy);
const toPostgres = (cluster) => [cluster.postgres.proxy];

/**
 * One that is `lasting` goes on while those marked `beside` come and go. They leave delivery's sessions
 * alone, and are over before the long lock is, so that events flow when it ends.
 */
const FAULTS = [
  { name: 'kill delivery', strike: restart('delivery', 'SIGKILL') },
  {
    name: 'kill a broker',
    isKafkas: true,
    strike: crash((cluster, random) => random.pick(cluster.brokers), 'SIGKILL'),
  },
  // SIGQUIT is PostgreSQL's crash: no checkpoint, and recovery at the next start.
  { name: 'crash PostgreSQL', strike: crash((cluster) => cluster.postgres, 'SIGQUIT') },
  { name: "lose PostgreSQL's answers", strike: breakLinks(toPostgres, 'loseAnswers', [100, 600]) },
  {
    name: "lose Kafka's answers",
    isKafkas: true,
    beside: true,
    strike: breakLinks(toKafka, 'loseAnswers', [100, 600]),
  },
  { name: 'kill router', beside: true, strike: restart('router', 'SIGKILL') },
  { name: 'cancel statements', strike: postgres.cancelStatements },
  { name: 'turn PostgreSQL read-only', strike: postgres.turnReadOnly },
  { name: 'freeze delivery', strike: freeze('delivery') },
  { name: 'lock tables', strike: postgres.lockAnyTables },
  { name: 'end sessions', strike: postgres.endSessions },
  { name: 'lock minor tables for long', lasting: true, strike: postgres.lockMinorTables },
  { name: 'hold a snapshot', lasting: true, strike: postgres.holdSnapshot },
  { name: "take a partition's leader", brokers: 3, strike: removeLeader },
  { name: 'add partitions', strike: addPartitions(1) },
  { name: 'add partitions amid other faults', lasting: true, strike: addPartitions(3) },
  { name: 'cut PostgreSQL off', strike: breakLinks(toPostgres, 'refuse', [200, 3000]) },
  { name: 'cut Kafka off', isKafkas: true, beside: true, strike: breakLinks(toKafka, 'refuse', [200, 3000]) },
  { name: 'step clocks back an hour', strike: host.stepClock(-1) },
  { name: 'step clocks forward an hour', strike: host.stepClock(1) },
  { name: 'lower the limit on open files', strike: host.lowerOpenFiles },
  { name: 'restore PostgreSQL from a dump', strike: host.restoreDump },
  { name: 'stop delivery', strike: restart('delivery', 'SIGTERM') },
  { name: 'stop router', beside: true, strike: restart('router', 'SIGTERM') },
  ...['gateway', 'subscriptions'].map((service) => ({
    name: `kill ${service}`,
    beside: true,
    strike: restart(service, 'SIGKILL'),
  })),
  { name: 'freeze subscriptions', lasting: true, strike: freeze('subscriptions') },
  { name: 'freeze router', strike: freeze('router') },
  { name: 'freeze gateway', beside: true, strike: freeze('gateway') },
];

export const KINDS = FAULTS.length;

function shuffledRound(kinds, random) {
  const lasting = kinds.filter((fault) => fault.lasting);
  const beside = lasting.length > 0 ? kinds.filter((fault) => fault.beside) : [];
  const alone = kinds.filter((fault) => !lasting.includes(fault) && !beside.includes(fault));
  const together = [...lasting, ...random.shuffled(beside)];
  return random
    .shuffled([...alone, together])
    .flat()
    .map((fault, index) => ({ ...fault, opensRound: index === 0 }));
}

/** In rounds of every kind once. The last has the weightiest, if there is no room for all. */
export function planFaults(count, brokerCount, random) {
  const kinds = FAULTS.filter(({ brokers = 1 }) => brokers <= brokerCount);
  const plan = [];
  while (plan.length < count) plan.push(...shuffledRound(kinds.slice(0, count - plan.length), random));
  return plan;
}
