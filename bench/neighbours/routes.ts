import { gzipSync } from 'node:zlib';
import { staged, type Cases } from './case.js';
import { asAdmin } from './expanding.js';
import { times } from './heavy-tenant.js';

interface Schema {
  $ref?: string;
  properties?: Record<string, unknown>;
}

interface Operation {
  parameters?: { name: string; in: string }[];
  requestBody?: { content: Record<string, { schema?: Schema }> };
}

interface Spec {
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Record<string, Schema> };
}

/** JSON values of about so many bytes, each costly in its own way. */
const SHAPES: ((bytes: number) => string)[] = [
  (bytes) => `"${'x'.repeat(bytes)}"`,
  (bytes) => `[${'{},'.repeat(bytes / 3)}{}]`,
  (bytes) => `[${times(bytes / 11, (n) => `"a.${n.toString().padStart(6, '0')}"`).join()}]`,
  (bytes) => `{${times(bytes / 14, (n) => `"k${n.toString().padStart(6, '0')}":"v"`).join()}}`,
  (bytes) => `[${'1e400,'.repeat(bytes / 6)}0]`,
  (bytes) => '['.repeat(bytes / 2) + ']'.repeat(bytes / 2),
];
/** Ten times a usual body, and just within the limit of most routes. */
const SIZES = [10_000, 1_040_000];
/** Just within the limit of any request, and ten times that of most. */
const WHOLE_SIZES = [8_380_000, 10_400_000];
const USUAL: Record<string, string> = {
  eventTypes: '["*"]',
  type: '"a.b"',
  eventType: '"a.b"',
  name: '"a"',
  data: '{}',
  payload: '{}',
};

export default {
  'every-route': staged({
    title: 'Every route, with each field and parameter in six costly shapes, at 10 KB and at its limit',
    async prepare(heavy) {
      const id = await heavy.subscribeOne();
      const spec = (await (await fetch(`${heavy.product.origin}/openapi.json`)).json()) as Spec;
      const [values, bodies] = [SIZES, WHOLE_SIZES].map((sizes) =>
        sizes.flatMap((size) => SHAPES.map((shape) => shape(size))),
      );
      return { id, spec, values: values!, bodies: bodies! };
    },
    async act(heavy, _, { id, spec, values, bodies }) {
      const usual: Record<string, string> = { ...USUAL, url: `"${heavy.url(1)}"` };
      const failures = new Set<string>();
      let [routes, calls, slowest] = [0, 0, { ms: 0, route: '' }];
      for (const [template, operations] of Object.entries(spec.paths)) {
        const path = template
          .replace(/\{(tenant|app)\}/g, heavy.id)
          .replace(/\{(id|endpoint|subscriptionId)\}/g, id)
          .replace(/\{\w+\}/g, 'costly');
        for (const [verb, { parameters = [], requestBody }] of Object.entries(operations)) {
          const method = verb.toUpperCase();
          const call = async (query: string, body?: string): Promise<void> => {
            const startedAt = performance.now();
            // Nothing that the other routes need may be deleted.
            await asAdmin(
              heavy,
              method,
              (method === 'DELETE' ? path.replace(heavy.id, 'nobody').replace(id, 'none') : path) + query,
              body,
            ).catch((error: Error) =>
              failures.add(`${error.message.slice(0, 100)} for ${(body ?? query).slice(0, 30)}`),
            );
            const ms = performance.now() - startedAt;
            if (ms > slowest.ms) slowest = { ms, route: `${method} ${template}` };
            calls++;
          };
          routes++;
          await call(parameters.some(({ name }) => name === 'limit') ? '?limit=1000' : '');
          for (const { name } of parameters.filter((each) => each.in === 'query'))
            await call(`?${name}=${'a.'.repeat(7000)}`);
          if (!requestBody) continue;
          for (const body of bodies) await call('', body);
          const { schema } = Object.values(requestBody.content)[0]!;
          const fields = Object.keys(
            (spec.components.schemas[schema?.$ref?.split('/').at(-1) ?? ''] ?? schema)?.properties ?? {},
          );
          for (const field of fields) {
            const others = fields
              .filter((name) => name !== field && name in usual)
              .map((name) => `,"${name}":${usual[name]}`);
            for (const value of values) await call('', `{"${field}":${value}${others.join('')}}`);
          }
        }
      }
      if (failures.size > 0) throw new Error([...failures].join('\n'));
      heavy.remark = `${calls} calls to ${routes} routes, the slowest ${slowest.route} in ${Math.round(slowest.ms)} ms`;
    },
    // A catalog that is not empty would refuse the next case's subscriptions.
    async finish(heavy) {
      const headers = { authorization: `Bearer ${heavy.product.adminKey}` };
      const answer = await fetch(`${heavy.product.origin}/v1/event-types?limit=1000`, { headers });
      for (const { name } of ((await answer.json()) as { data: { name: string }[] }).data)
        await asAdmin(heavy, 'DELETE', `/v1/event-types/${encodeURIComponent(name)}`);
    },
  }),
  'every-topic': {
    title:
      'Records in the same shapes on each topic that is read, at 10 KB and 1 MB, and compressed from 10 MB',
    prepare: (heavy) => heavy.subscribe(1),
    async act(heavy, { producer }) {
      for (const topic of ['events', 'deliveries', 'events.rejected', 'retry.1s']) {
        for (const value of SIZES.flatMap((size) => SHAPES.map((shape) => shape(size)))) {
          const event = `{"type":"other.type","tenant":"${heavy.id}","data":${value}}`;
          for (const text of [value, event, `${value}\n`])
            await producer.send([{ topic: `hookyard.${topic}`, value: Buffer.from(text) }]);
        }
      }
      for (const shape of SHAPES)
        await producer.send([
          { topic: 'hookyard.events', value: gzipSync(shape(WHOLE_SIZES[1]!)).subarray(0, 1_000_000) },
        ]);
      await heavy.receive((await heavy.publish(1, '{}')).length);
    },
  },
} satisfies Cases;
