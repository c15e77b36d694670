import { variableOf, type Settings } from '#settings';
import { assertPortFree, freePort } from '../embedded/index.js';
import { withEmbeddedServers, type Embedding } from './infrastructure.js';
import type { Lifetime } from './lifetime.js';
import { startOpsServer } from './ops-server.js';
import type { Probes } from './probes.js';
import { SERVICES, type ServiceName } from './service-names.js';

/** Where each service takes the others' calls. */
export const INTERNAL_PORTS: Partial<Record<ServiceName, 'subscriptionsPort' | 'deliveryPort'>> = {
  subscriptions: 'subscriptionsPort',
  delivery: 'deliveryPort',
};

export function isAllInOne(names: readonly ServiceName[]): boolean {
  return SERVICES.every((name) => names.includes(name));
}

/** Checks the ports and answers probes. For all four services, it also starts the servers that are not configured. */
export async function takePlace(
  names: readonly ServiceName[],
  given: Settings,
  lifetime: Lifetime,
  embedding: Embedding,
  probes: Probes,
): Promise<Settings> {
  const claimPorts = async (): Promise<void> => {
    const internal = isAllInOne(names) ? [] : names.flatMap((name) => INTERNAL_PORTS[name] ?? []);
    const open = names.includes('gateway') ? (['httpPort', 'grpcPort'] as const) : [];
    for (const port of open) await assertPortFree(given[port], given.publicHost, variableOf(port));
    for (const port of [...internal, 'opsPort'] as const)
      await assertPortFree(given[port], given.host, variableOf(port));
    await lifetime.own(startOpsServer(given, probes));
  };
  if (isAllInOne(names)) return withEmbeddedServers(given, lifetime, embedding, claimPorts);
  await claimPorts();
  return given;
}

/** Services in one process still call each other over gRPC, on loopback ports that nobody else needs to know. */
export async function talkingToItself(settings: Settings): Promise<Settings> {
  const ports = { subscriptionsPort: await freePort(), deliveryPort: await freePort() };
  return { ...settings, ...ports, subscriptionsAddress: undefined, deliveryAddress: undefined };
}
