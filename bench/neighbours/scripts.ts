import type { Delivery, Page } from '#client';
import { staged, type Case, type Cases } from './case.js';
import { times } from './heavy-tenant.js';

const handler = (body: string) => `function handler(webhook) { ${body}; return webhook; }`;

/** Each of 20 subscriptions runs the script on one event, while the tenant previews it too. */
function failing(title: string, body: string, words: string): Case {
  return staged({
    title,
    needs: 'transformations',
    prepare(heavy) {
      return heavy.subscribe(20, () => ({
        transform: handler(body),
        retry: { maxAttempts: 1 },
      }));
    },
    async act(heavy, _, subscriptions) {
      await heavy.publish(1, '{}');
      const previews = times(3, () =>
        heavy.call('POST', `/subscriptions/${subscriptions[0]!.id}/preview`, {}),
      );
      // One may be refused, behind the tenant's own scripts.
      await Promise.allSettled(previews);
      await heavy.until('the scripts to fail', async () => {
        const { data } = await heavy.asOperator<Page<Delivery>>('GET', '/deliveries?status=dead');
        const other = data.find(({ lastError }) => !lastError?.includes(words));
        if (other) throw new Error(other.lastError ?? 'A delivery died with no error.');
        return data.length === 20;
      });
    },
  });
}

export default {
  'script-loops': failing('Transformations that loop', 'for (;;);', 'more than 1 s'),
  'script-backtracks': failing(
    'Transformations whose pattern backtracks',
    "/(a+)+$/.test('a'.repeat(50) + '!')",
    'more than 1 s',
  ),
  'script-allocates': failing(
    'Transformations that allocate',
    'for (const all = []; ; ) all.push(new Uint8Array(1e6))',
    'of memory',
  ),
  'script-recurses': failing('Transformations that recurse', 'handler(webhook)', 'nested too deeply'),
  'script-returns': failing('Transformations that return 100 MB', "webhook.payload = 'x'.repeat(1e8)", 'MiB'),
  'script-grows': {
    title: 'Transformations that make 1 MB of each of 1,000 small events',
    needs: 'transformations',
    prepare: (heavy) =>
      heavy.subscribe(20, () => ({ transform: handler("webhook.payload = 'x'.repeat(1e6)") })),
    act: async (heavy) => heavy.receive(20 * (await heavy.publish(50, '{}')).length),
  },
} satisfies Cases;
