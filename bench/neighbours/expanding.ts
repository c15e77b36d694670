import { request } from 'undici';
import { COSTLY_INPUTS } from '../../test/host/inputs.js';
import type { Cases } from './case.js';
import { times, type HeavyTenant } from './heavy-tenant.js';

const MIB = 1024 * 1024;

/** Gives the status. Anything but a success or a refusal fails. */
export async function asAdmin(
  heavy: HeavyTenant,
  method: string,
  path: string,
  body?: string,
): Promise<number> {
  const answer = await request(heavy.product.origin + path, {
    method,
    headers: { authorization: `Bearer ${heavy.product.adminKey}`, 'content-type': 'application/json' },
    body,
    signal: heavy.signal,
  });
  const text = await answer.body.text();
  if (answer.statusCode >= 500 && answer.statusCode !== 501)
    throw new Error(`${method} ${path} got ${answer.statusCode}: ${text.slice(0, 200)}`);
  if (answer.statusCode >= 400) heavy.refusals++;
  return answer.statusCode;
}

const named = (count: number, schema: object): object => ({
  properties: Object.fromEntries(times(count, (n) => [`field${n}`, schema])),
});

/** An event of that type is published afterwards, since its schema is compiled when it is first needed. */
const catalogOf = (title: string, name: string, types: number, objects: number): Cases[string] => ({
  title,
  async act(heavy) {
    const eventTypes = times(types, (n) => ({
      name: `${name}.t${n}`,
      schema: { title: `t${n}`, ...named(objects, named(88, { type: 'string', maxLength: 100 })) },
    }));
    const body = JSON.stringify({ eventTypes: [...eventTypes, { name: 'order.shipped' }] });
    heavy.remark = `${(body.length / MIB).toFixed(1)} MiB, answered ${await asAdmin(heavy, 'POST', '/v1/catalog/import', body)}`;
    await heavy.publish(1, '{}', `${name}.t0`);
  },
  async finish(heavy) {
    for (const type of [...times(types, (n) => `${name}.t${n}`), 'order.shipped'])
      await asAdmin(heavy, 'DELETE', `/v1/event-types/${type}`);
  },
});

export default {
  'costly-files': {
    title: 'Nine catalogs and imports that expand far past their limits',
    async act(heavy) {
      let longest = 0;
      for (const [path, make] of Object.values(COSTLY_INPUTS)) {
        const [body, startedAt] = [make(), performance.now()];
        await asAdmin(heavy, 'POST', `/v1/${path}`, body);
        longest = Math.max(longest, performance.now() - startedAt);
      }
      heavy.remark = `the slowest in ${(longest / 1000).toFixed(1)} s`;
    },
  },
  'many-types': catalogOf('A catalog of 1,999 types, at the limit of its size', 'many', 1999, 1),
  'large-schemas': catalogOf('A catalog of ten schemas, each at the limit of its size', 'large', 10, 64),
  'full-import': {
    title: 'An import of 5,000 lines',
    async act(heavy) {
      const line = (n: number) =>
        JSON.stringify(
          n < 100
            ? { kind: 'tenant', id: `moved${n}` }
            : {
                kind: 'subscription',
                tenant: `moved${n % 100}`,
                url: heavy.url(n),
                eventTypes: ['*'],
                description: 'x'.repeat(500),
              },
        );
      heavy.remark = `answered ${await asAdmin(heavy, 'POST', '/v1/import', times(5000, line).join('\n'))}`;
    },
  },
} satisfies Cases;
