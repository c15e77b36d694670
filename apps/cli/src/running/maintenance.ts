import { createLog } from '#logging';
import type { Runtime } from '#runtime';
import { readSettings } from '#settings';
import { withAnyServers } from './infrastructure.js';
import { Lifetime } from './lifetime.js';
import { assertTopicsFit } from './preconditions.js';
import { openRuntime } from './services.js';

/** Does one job on a migrated installation, whether or not its services run, and prints what the job reports. */
export function maintain(job: (runtime: Runtime) => Promise<string>): Promise<never> {
  const given = readSettings();
  const log = createLog(given.logLevel);
  return Lifetime.run(log, async (lifetime) => {
    const runtime = openRuntime(await withAnyServers(given, lifetime, console.log), log, lifetime);
    await assertTopicsFit(runtime);
    runtime.directory.follow();
    console.log(await job(runtime));
  });
}
