import { createLog } from '#logging';
import { readSettings } from '#settings';
import { rebuild as rebuildFromStreams } from '../../../subscriptions/src/index.js';
import { withAnyServers } from '../running/infrastructure.js';
import { Lifetime } from '../running/lifetime.js';
import { assertTopicsFit } from '../running/preconditions.js';
import { openRuntime } from '../running/services.js';

export function rebuild(): Promise<never> {
  const given = readSettings();
  const log = createLog(given.logLevel);
  return Lifetime.run(log, async (lifetime) => {
    const runtime = openRuntime(await withAnyServers(given, lifetime, console.log), log, lifetime);
    await assertTopicsFit(runtime);
    runtime.directory.follow();
    const { streams, events } = await rebuildFromStreams(runtime);
    console.log(`Rebuilt the projections and the directory from ${events} events in ${streams} streams.`);
  });
}
