import { DECLARATIONS } from '#settings';
import { freePort, startKafka } from '../../apps/cli/src/embedded/index.js';
import { run, tool } from './tools.js';

const LISTENS = {
  gateway: ['httpPort', 'grpcPort'],
  subscriptions: ['subscriptionsPort'],
  delivery: ['deliveryPort'],
};

/** Containers have a network each. Here they share one, so `ports` gives a free port for each that one listens on. */
export async function onFreePorts(args: string[], given: Record<string, string>) {
  const env = { ...given };
  const ports = {};
  for (const setting of ['opsPort', ...(LISTENS[args[1]] ?? [])]) {
    const variable = `HOOKYARD_${DECLARATIONS[setting].name}`;
    const port = env[variable] ?? DECLARATIONS[setting].fallback;
    env[variable] = String((ports[port] = await freePort()));
  }
  return { env, ports };
}

/** Runs Compose itself, which needs no container engine to read its file, with these variables and no others. */
export async function compose(variables: Record<string, string>, ...args: string[]) {
  const command = ['--env-file', '/dev/null', '--profile', 'monitoring', ...args];
  return run(await tool('docker-compose'), command, { env: variables });
}

export async function composeContainers(services) {
  const containers = [];
  for (const name of Object.keys(services).filter((name) => services[name].build)) {
    const { command: args, environment, healthcheck } = services[name];
    const { env, ports } = await onFreePorts(args, { ...environment, HOOKYARD_HOST: '127.0.0.1' });
    const check = healthcheck?.test
      .slice(1)
      .map((word) => word.replace(/:(\d+)\//, (_, port) => `:${ports[port]}/`));
    containers.push({ name, args, env, ports, check });
  }
  const portOf = (host, port) => containers.find(({ name }) => name === host).ports[port];
  for (const { env } of containers) {
    for (const variable of Object.keys(env).filter((name) => name.endsWith('_ADDRESS')))
      env[variable] = `127.0.0.1:${portOf(...env[variable].split(':'))}`;
  }
  return { containers, httpPort: portOf('gateway', services.gateway.ports[0].target) };
}

/** A broker with the properties that the image makes of the container's variables, on free loopback ports. */
export async function startComposeKafka(environment: Record<string, string>, dataDir: string) {
  const ports = { 19092: await freePort(), 9092: await freePort(), 9093: await freePort() };
  const properties = Object.fromEntries(
    Object.entries(environment)
      .filter(([name]) => name !== 'KAFKA_LOG_DIRS')
      .map(([name, value]) => [
        name.replace('KAFKA_', '').toLowerCase().replaceAll('_', '.'),
        value.replace(/[\w.]*:(19092|9092|9093)\b/g, (_, port) => `127.0.0.1:${ports[port]}`),
      ]),
  );
  return { ...(await startKafka({ dataDir, port: ports[19092], progress() {}, properties })), ports };
}
