// Small or plain inputs that cost far more than their size. The benchmark times a bystander beside the same ones.
const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const asyncApi = (messages, schemas = {}) =>
  JSON.stringify({ asyncapi: '3.0.0', components: { messages, schemas } });
const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const empties = () => `[${'{},'.repeat(2_700_000)}{}]`;

/** Each has its path, a function that makes its body, and the refusal that it must get. */
export const COSTLY_INPUTS = {
  'a catalog whose 2,000 messages refer to one large schema': [
    'catalog/import',
    () =>
      asyncApi(Object.fromEntries(times(2000, (n) => [`m${n}`, { payload: ref('s') }])), {
        s: { examples: times(70_000, () => ({})) },
      }),
    /limit of 8388608 bytes/,
  ],
  'a catalog whose 2,000 messages share one large example': [
    'catalog/import',
    () =>
      asyncApi(Object.fromEntries(times(2000, (n) => [`m${n}`, { traits: [ref('t')] }])), {
        t: { examples: [{ payload: 'x'.repeat(200_000) }] },
      }),
    /limit of 8388608 bytes/,
  ],
  'a schema of 40 levels that each refer twice to the next': [
    'catalog/import',
    () =>
      asyncApi(
        { m: { payload: ref('s0'), examples: [{ payload: {} }] } },
        Object.fromEntries(
          times(41, (n) => [
            `s${n}`,
            n < 40 ? { allOf: [ref(`s${n + 1}`), ref(`s${n + 1}`)] } : { type: 'object' },
          ]),
        ),
      ),
    /does not end/,
  ],
  'a catalog of 2,700,000 empty types': [
    'catalog/import',
    () => `{"eventTypes":${empties()}}`,
    /limit of 2000 event types/,
  ],
  'a message that is one of 2,700,000': [
    'catalog/import',
    () => `{"asyncapi":"2.6.0","components":{"messages":{"m":{"oneOf":${empties()}}}}}`,
    /limit of 2000 event types/,
  ],
  'a payload that is all of 2,700,000': [
    'catalog/import',
    () => `{"asyncapi":"2.6.0","components":{"messages":{"m":{"payload":{"allOf":${empties()}}}}}}`,
    /limit of 500000 references/,
  ],
  'a CSV file of a million rows': [
    'import',
    () => `tenant,url\n${'a,b\n'.repeat(1_000_000)}`,
    /limit of 5000 lines/,
  ],
  'a CSV file of 20,000 columns': [
    'import',
    () => `tenant,url,${'a,'.repeat(20_000)}\na,b\n`,
    /limit of 1000 columns/,
  ],
  'a million JSON lines': ['import', () => '{}\n'.repeat(1_000_000), /limit of 5000 lines/],
};

export const dialectWith = (count, value) => ({
  extends: 'standard',
  body: {
    fields: times(Math.ceil(count / 100), (n) => ({
      name: `o${n}`,
      fields: times(Math.min(count, 100), (n) => ({ name: `f${n}`, value })),
    })),
  },
});
