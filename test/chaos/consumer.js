// A partner's program, which is killed now and then. It pulls with the client's loop, and hands each webhook to its receiver.
import { Hookyard } from '../../dist/libs/client/src/index.js';

const { url, key, receivers, subscriptions } = JSON.parse(process.argv[2]);
const { webhooks } = new Hookyard({ url, key, timeoutMs: 35_000 });
process.on('disconnect', () => process.exit());

await Promise.all(
  subscriptions.map(({ tenant, id, name, secret }) =>
    webhooks.consume(
      tenant,
      id,
      async (_, { headers, body }) => {
        const { status } = await fetch(`${receivers}/${name}`, { method: 'POST', headers, body });
        if (status !== 200) throw new Error(`It answered ${status}.`);
      },
      // A sender's clock may have been stepped.
      { secret, toleranceSeconds: 7200, onError() {} },
    ),
  ),
);
