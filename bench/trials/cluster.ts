import { Cluster } from '../../test/chaos/cluster.js';
import type { Instance } from '../../test/chaos/instance.js';
import { Operator } from '../../test/chaos/operator.js';
import type { Method } from '../product.js';
import type { TrialSetting } from '../work.js';

/** Calls the API as the operator. A path begins with a tenant's id. */
export type Call = <Answer>(method: Method, path: string, body?: unknown) => Promise<Answer>;

interface Services {
  call: Call;
  firstOf: (service: string) => Instance;
}

/** Starts each service as so many processes of its own, on one broker. */
export async function startServices(
  { main, defer, signal }: TrialSetting,
  copies: number,
): Promise<Services> {
  const cluster = new Cluster({ main });
  defer(() => cluster.close());
  await cluster.start(1, copies);
  const operator = new Operator(cluster, signal);
  return {
    call: (method, path, body) => operator.call(method, path, body),
    firstOf: (service) => cluster.of(service)[0] as Instance,
  };
}
