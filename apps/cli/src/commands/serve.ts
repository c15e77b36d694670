import { createLog } from '#logging';
import { pause } from '#loops';
import { doubtfulVariables, readSettings } from '#settings';
import { listenableHost } from '../embedded/index.js';
import { Lifetime } from '../running/lifetime.js';
import { keysFile } from '../running/private-files.js';
import { SERVICES, type ServiceName } from '../running/service-names.js';
import { startServices } from '../running/services.js';

export function serve(named: ServiceName[]): Promise<never> {
  const services = named.length > 0 ? named : SERVICES;
  const settings = readSettings();
  const log = createLog(settings.logLevel);
  for (const sentence of doubtfulVariables()) log.warn(sentence);
  return Lifetime.run(log, async (lifetime) => {
    const given = { ...settings, host: await listenableHost(settings.host) };
    const runtime = await startServices(services, given, log, lifetime, (line) => log.info(line), 'wait');
    if (runtime.settings.adminKey !== settings.adminKey)
      log.info(`The generated admin key is in ${keysFile(settings.dataDir)}`);
    log.info({ services }, 'Ready');
    lifetime.defer(async () => {
      log.info('Stopping');
      runtime.phase = 'stopping';
      await pause(settings.stopDelay);
    });
    await lifetime.ended;
  });
}
