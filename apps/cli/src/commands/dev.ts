import { doubtfulVariables, readSettings, required } from '#settings';
import { createLog } from '#telemetry';
import { demoPortalLink, runDemo } from '../demo/demo.js';
import { Lifetime } from '../running/lifetime.js';
import { SERVICES } from '../running/service-names.js';
import { startServices } from '../running/services.js';

const PLAIN_LOOPBACK = { host: '127.0.0.1', publicHost: '127.0.0.1', tlsCert: undefined, tlsKey: undefined };

export function dev(): Promise<never> {
  const given = readSettings();
  const allowedNetworks = [...given.allowedNetworks, '127.0.0.0/8', '::1/128'];
  const log = createLog(given.logLevel);
  for (const sentence of doubtfulVariables()) log.warn(sentence);
  return Lifetime.run(log, async (lifetime) => {
    const runtime = await startServices(
      SERVICES,
      { ...given, ...PLAIN_LOOPBACK, processes: 1, allowedNetworks },
      log,
      lifetime,
      { progress: console.log, isKafkaOpen: true },
    );
    const { settings, topics } = runtime;
    const origin = `http://127.0.0.1:${settings.httpPort}`;
    const curl = await runDemo(runtime, origin);
    const portal = await demoPortalLink(origin, required(settings, 'adminKey'));
    console.log(`
Hookyard is ready. Ctrl-C stops it.

  Dashboard   ${portal ?? `${origin}/dashboard/`}
              ${portal ? 'opens tenant "demo". As the operator, sign out and' : 'As the operator,'} sign in with the admin key.
  API         ${origin}/v1
  Kafka       ${required(settings, 'kafkaBrokers').join()}, topic ${topics.events}
  Admin key   ${required(settings, 'adminKey')}

Try this in another terminal:

${curl}
`);
    lifetime.defer(() => console.log('Stopping'));
    await lifetime.ended;
  });
}
