import { setTimeout as sleep } from 'node:timers/promises';
import { SERVICES } from './cluster.js';

/** Kafka's session is 9 s, so a freeze may end before or after the others have taken over. */
const FREEZE_MS = [2000, 14_000];

const restart = (service, signal) => async (cluster, random) => {
  const instance = random.pick(cluster.of(service));
  await instance.stop(signal);
  await sleep(random.between(500, 2500));
  instance.start();
};

const freeze = (service) => async (cluster, random) => {
  const { child } = random.pick(cluster.of(service));
  child.kill('SIGSTOP');
  await sleep(random.between(...FREEZE_MS));
  child.kill('SIGCONT');
};

const crash = (pickServer, signal) => async (cluster, random) => {
  const server = pickServer(cluster, random);
  await server.crash(signal);
  await sleep(random.between(500, 3000));
  await server.start();
};

const breakLinks = (pickProxies, how, ms) => async (cluster, random) => {
  const proxies = pickProxies(cluster);
  for (const proxy of proxies) proxy[how]();
  await sleep(random.between(...ms));
  for (const proxy of proxies) proxy.heal();
};

const toKafka = (cluster) => cluster.brokers.map(({ proxy }) => proxy);
const toPostgres = (cluster) => [cluster.postgres.proxy];

/**
 * `forgets` marks the faults after which a request may come twice: those that take a delivery process
 * away between a request and the storing of its result. No other fault excuses a repeat.
 */
const FAULTS = [
  { name: 'kill delivery', forgets: true, strike: restart('delivery', 'SIGKILL') },
  { name: 'kill a broker', strike: crash((cluster, random) => random.pick(cluster.brokers), 'SIGKILL') },
  // SIGQUIT is PostgreSQL's crash: no checkpoint, and recovery at the next start.
  { name: 'crash PostgreSQL', strike: crash((cluster) => cluster.postgres, 'SIGQUIT') },
  { name: "lose PostgreSQL's answers", strike: breakLinks(toPostgres, 'loseAnswers', [100, 600]) },
  { name: "lose Kafka's answers", strike: breakLinks(toKafka, 'loseAnswers', [100, 600]) },
  { name: 'kill router', strike: restart('router', 'SIGKILL') },
  { name: 'freeze delivery', forgets: true, strike: freeze('delivery') },
  { name: 'cut PostgreSQL off', strike: breakLinks(toPostgres, 'refuse', [200, 3000]) },
  { name: 'cut Kafka off', strike: breakLinks(toKafka, 'refuse', [200, 3000]) },
  { name: 'stop delivery', strike: restart('delivery', 'SIGTERM') },
  { name: 'stop router', strike: restart('router', 'SIGTERM') },
  ...['gateway', 'subscriptions'].map((service) => ({
    name: `kill ${service}`,
    strike: restart(service, 'SIGKILL'),
  })),
  ...SERVICES.filter((service) => service !== 'delivery').map((service) => ({
    name: `freeze ${service}`,
    strike: freeze(service),
  })),
];

/** Every kind comes once, the weightiest first if there is no room for all; the rest are drawn from those. */
export function planFaults(count, random) {
  const extra = Array.from({ length: Math.max(0, count - FAULTS.length) }, () =>
    random.pick(FAULTS.slice(0, 7)),
  );
  return random.shuffled([...FAULTS.slice(0, count), ...extra]);
}
