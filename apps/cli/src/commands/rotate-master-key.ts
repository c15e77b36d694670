import { createLog } from '#logging';
import { readSettings } from '#settings';
import { rotateMasterKey as rewrap } from '../../../subscriptions/src/index.js';
import { withAnyServers } from '../running/infrastructure.js';
import { Lifetime } from '../running/lifetime.js';
import { assertTopicsFit } from '../running/preconditions.js';
import { openRuntime } from '../running/services.js';

export function rotateMasterKey(): Promise<never> {
  const given = readSettings();
  const log = createLog(given.logLevel);
  return Lifetime.run(log, async (lifetime) => {
    const runtime = openRuntime(await withAnyServers(given, lifetime, console.log), log, lifetime);
    await assertTopicsFit(runtime);
    runtime.directory.follow();
    const { tenants, rewrapped } = await rewrap(runtime);
    console.log(
      `Rewrapped the data keys of ${rewrapped} of ${tenants} tenants. All are under HOOKYARD_MASTER_KEY now, and the spare key can go.`,
    );
  });
}
