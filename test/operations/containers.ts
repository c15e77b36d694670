import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, parseAllDocuments } from 'yaml';
import { DECLARATIONS } from '#settings';
import { freePort } from '../../apps/cli/src/embedded/ports.js';
import { ROOT, run, tool } from './tools.js';

/** A container of Hookyard's image, as it can run on this machine. */
export interface Container {
  name: string;
  args: string[];
  env: Record<string, string>;
  /** The loopback port that stands for each port that it listens on. */
  ports: Record<number, number>;
}

const LISTENS = {
  gateway: ['httpPort', 'grpcPort'],
  subscriptions: ['subscriptionsPort'],
  delivery: ['deliveryPort'],
};

/** Containers have a network each. Here they share one, so every port of theirs is moved to a free one. */
async function onLoopback(name: string, args: string[], given: Record<string, string>): Promise<Container> {
  const env = { ...given, HOOKYARD_HOST: '127.0.0.1' };
  const ports = {};
  for (const setting of ['opsPort', ...(LISTENS[args[1]] ?? [])]) {
    const variable = `HOOKYARD_${DECLARATIONS[setting].name}`;
    const port = env[variable] ?? DECLARATIONS[setting].fallback;
    env[variable] = String((ports[port] = await freePort()));
  }
  return { name, args, env, ports };
}

function resolveAddresses(containers: Container[], portOf: (host: string, port: number) => number) {
  for (const { env } of containers) {
    for (const variable of Object.keys(env).filter((name) => name.endsWith('_ADDRESS'))) {
      const [host, port] = env[variable].split(':');
      env[variable] = `127.0.0.1:${portOf(host, Number(port))}`;
    }
  }
}

/** Renders the chart, and does the cluster's part: it mounts Secrets, and resolves Services by their selectors. */
export async function chartContainers(
  valuesFile: string,
  secrets: Record<string, Record<string, string>>,
  folder: string,
) {
  const args = [
    'template',
    'webhooks',
    'deploy/helm/hookyard',
    '--namespace',
    'shop',
    '--values',
    valuesFile,
  ];
  const objects = parseAllDocuments(await run(await tool('helm'), args)).flatMap(
    (document) => document.toJS() ?? [],
  );

  const containers = [];
  for (const workload of objects.filter(({ kind }) => kind === 'Deployment' || kind === 'Job')) {
    const { metadata, spec } = workload.spec.template;
    const [container] = spec.containers;
    const env = Object.fromEntries(container.env.map(({ name, value }) => [name, value]));
    for (const { name, mountPath } of container.volumeMounts ?? []) {
      const mounted = join(folder, container.name, mountPath);
      mkdirSync(mounted, { recursive: true });
      for (const { secret } of spec.volumes.find((volume) => volume.name === name).projected.sources) {
        for (const { key, path } of secret.items)
          writeFileSync(join(mounted, path), secrets[secret.name][key]);
      }
      for (const variable in env) env[variable] = env[variable].replace(mountPath, mounted);
    }
    const local = await onLoopback(container.name, container.args, env);
    const portNamed = (name) => local.ports[container.ports.find((port) => port.name === name).containerPort];
    const probes = ['startupProbe', 'livenessProbe', 'readinessProbe']
      .flatMap((probe) => container[probe]?.httpGet ?? [])
      .map(({ port, path }) => `http://127.0.0.1:${portNamed(port)}${path}`);
    containers.push({ ...local, labels: metadata.labels, portNamed, probes });
  }

  const portOf = (host: string, port: number) => {
    const { spec } = objects.find(
      ({ kind, metadata }) => kind === 'Service' && host === `${metadata.name}.${metadata.namespace}.svc`,
    );
    const selected = containers.find(({ labels }) =>
      Object.entries(spec.selector).every(([label, value]) => labels[label] === value),
    );
    return selected.portNamed(spec.ports.find((each) => each.port === port).targetPort);
  };
  resolveAddresses(containers, portOf);
  return { containers, httpPort: portOf('webhooks-hookyard-gateway.shop.svc', 8080) };
}

/** Reads the Compose file with these variables, and fails as Compose does on one that is required. */
export function readCompose(variables: Record<string, string>) {
  const text = readFileSync(join(ROOT, 'docker-compose.yml'), 'utf8');
  const filled = text.replace(/\$\{(\w+):([-?])([^}]*)\}/g, (_, name, mode, rest) => {
    if (!variables[name] && mode === '?') throw new Error(`${name}: ${rest}`);
    return variables[name] || rest;
  });
  return parse(filled, { merge: true }).services;
}

export async function composeContainers(services: ReturnType<typeof readCompose>) {
  const containers = [];
  for (const name of Object.keys(services).filter((name) => services[name].build)) {
    const { command, environment, healthcheck } = services[name];
    const env = Object.fromEntries(
      Object.entries(environment).map(([key, value]) => [key, String(value ?? '')]),
    );
    const local = await onLoopback(name, command, env);
    const check = healthcheck?.test
      .slice(1)
      .map((word) => word.replace(/:(\d+)\//, (_, port) => `:${local.ports[port]}/`));
    containers.push({ ...local, check });
  }
  const portOf = (host: string, port: number) => containers.find(({ name }) => name === host).ports[port];
  resolveAddresses(containers, portOf);
  return { containers, httpPort: portOf('gateway', services.gateway.ports[0].split(':').at(-1)) };
}
