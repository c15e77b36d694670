import { createLog } from '#logging';
import type { Runtime } from '#runtime';
import { readSettings } from '#settings';
import { withAnyServers } from '../running/infrastructure.js';
import { Lifetime } from '../running/lifetime.js';
import { migrateAll } from '../running/migrations.js';
import { assertTopicsFit } from '../running/preconditions.js';
import { openRuntime } from '../running/services.js';

/** Does one job on an installation, whether or not its services run, and prints what the job reports. */
function maintain(job: (runtime: Runtime) => Promise<string>): Promise<never> {
  const given = readSettings();
  const log = createLog(given.logLevel);
  return Lifetime.run(log, async (lifetime) => {
    console.log(await job(openRuntime(await withAnyServers(given, lifetime, console.log), log, lifetime)));
  });
}

/** The subscriptions service's code, ready to publish the directory. */
async function subscriptionsOn(runtime: Runtime) {
  const service = await import('../../../subscriptions/src/index.js');
  await assertTopicsFit(runtime);
  runtime.directory.follow();
  return service;
}

export function migrate(): Promise<never> {
  return maintain(async (runtime) => {
    await migrateAll(runtime);
    return 'Tables and topics are up to date.';
  });
}

export function rebuild(): Promise<never> {
  return maintain(async (runtime) => {
    const { streams, events } = await (await subscriptionsOn(runtime)).rebuild(runtime);
    return `Rebuilt the projections and the directory from ${events} events in ${streams} streams.`;
  });
}

export function rotateMasterKey(): Promise<never> {
  return maintain(async (runtime) => {
    const { tenants, rewrapped } = await (await subscriptionsOn(runtime)).rotateMasterKey(runtime);
    return `Rewrapped the data keys of ${rewrapped} of ${tenants} tenants. All are under HOOKYARD_MASTER_KEY now, and the spare key can go.`;
  });
}
