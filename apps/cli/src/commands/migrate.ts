import { createLog } from '#logging';
import { readSettings } from '#settings';
import { withAnyServers } from '../running/infrastructure.js';
import { Lifetime } from '../running/lifetime.js';
import { migrateAll } from '../running/migrations.js';
import { openRuntime } from '../running/services.js';

export function migrate(): Promise<never> {
  const given = readSettings();
  const log = createLog(given.logLevel);
  return Lifetime.run(log, async (lifetime) => {
    await migrateAll(openRuntime(await withAnyServers(given, lifetime, console.log), log, lifetime));
    console.log('Tables and topics are up to date.');
  });
}
