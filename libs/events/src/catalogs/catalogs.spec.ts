import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { expect, test } from '@jest/globals';
import { Ajv } from 'ajv';
import { stringifyJson } from '#values';
import { definitionErrors } from '../schemas/index.js';
import { asyncApiOf, parseDocuments, readCatalog } from './index.js';

async function read(text: string, files = {}) {
  const load = async (path) => (await parseDocuments(Buffer.from(files[path])))[0];
  const { entries, errors, notes } = await readCatalog(await parseDocuments(Buffer.from(text)), load);
  const types = entries.map(({ name, fields }) => ({ name, ...fields }));
  return { types, notes, errors: errors.map(({ field, message }) => `${field}: ${message}`) };
}

test('YAML keeps its numbers, and untidy entries are read or named', async () => {
  const { types, notes, errors } = await read(`
eventTypes:
  - &first { name: a, category: 2026, example: { n: 9007199254740993, on: no } }
  - { <<: *first, name: b, status: Active, owner: sales }`);
  expect(stringifyJson(types[1])).toBe(
    '{"name":"b","category":"2026","example":{"n":9007199254740993,"on":"no"},"status":"active"}',
  );
  expect([errors, notes]).toEqual([[], [expect.stringContaining('"owner"')]]);
});

test('every fault is named at once', async () => {
  const entries = [{ name: 'a', status: 'old' }, { name: 'b', descripton: 'x' }, { name: 'A' }, {}];
  expect((await read(JSON.stringify(entries))).errors).toEqual([
    expect.stringMatching(/^eventTypes\[0].status: Must be one of/),
    expect.stringMatching(/^eventTypes\[1].descripton: .*"description"/),
    expect.stringMatching(/^eventTypes\[2].name: "A" is given twice/),
    expect.stringMatching(/^eventTypes\[3].name: Is required/),
  ]);
  await expect(read('{"eventTypes": [{"name": "a"} {"name": "b"}]}')).rejects.toThrow('as JSON');
  await expect(read('// Ours\n[{"name": "a"}]')).rejects.toThrow('as JSON. Invalid JSON at line 1');
  expect((await read('- name: a\r- name: b\r')).types).toEqual([{ name: 'a' }, { name: 'b' }]);
  await expect(read('a: 1\na: 2')).rejects.toThrow(/unique at line 2/);
});

test('AsyncAPI 2 gives each message once, with all that its schema refers to', async () => {
  const { types, errors, notes } = await read(
    `
asyncapi: 2.6.0
channels:
  order.paid:
    subscribe: { message: { summary: Paid., payload: { $ref: 'schemas/order.yaml' }, examples: [{ payload: { total: 1 } }] } }
  others:
    publish: { message: { oneOf: [{ $ref: '#/components/messages/Shipped' }, { $ref: '#/components/messages/stock.low' }] } }
components:
  messageTraits: { old: { deprecated: true, tags: [{ name: Orders }] } }
  messages:
    Shipped: { name: order.shipped, traits: [{ $ref: '#/components/messageTraits/old' }], payload: { $ref: '#/components/schemas/Box' } }
    stock.low: { schemaFormat: application/vnd.apache.avro;version=1.9.0, payload: { type: record } }
  schemas: { Box: { properties: { inner: { $ref: '#/components/schemas/Box' } } } }`,
    {
      'schemas/order.yaml': "properties: { total: { $ref: '../../money.json#/Money' } }",
      '../money.json': '{"Money": {"minimum": 0}}',
    },
  );
  expect([errors, notes]).toEqual([[], [expect.stringContaining('stock.low has no schema')]]);
  expect(types).toEqual([
    {
      name: 'order.paid',
      description: 'Paid.',
      example: { total: 1 },
      schema: { properties: { total: { $ref: '#/$defs/Money' } }, $defs: { Money: { minimum: 0 } } },
    },
    {
      name: 'order.shipped',
      category: 'Orders',
      status: 'deprecated',
      schema: { properties: { inner: { $ref: '#' } } },
    },
    { name: 'stock.low' },
  ]);
});

test("of OpenAPI's webhooks, an envelope gives its type and its data's schema", async () => {
  const { types, errors } = await read(`
openapi: 3.1.0
webhooks:
  orderPaid:
    post:
      tags: [Orders]
      requestBody:
        content:
          application/json:
            schema: { properties: { type: { const: order.paid }, timestamp: {}, data: { required: [total] } } }
            examples: { one: { value: { type: order.paid, data: { total: 1 } } } }
  pet.new: { post: { requestBody: { content: { application/json: { schema: { properties: { type: {}, data: {}, legs: {} } } } } } } }
  broken: { $ref: '#/components/none' }
  remote: { $ref: 'https://schemas.test/hook.yaml' }`);
  expect(types).toEqual([
    { name: 'order.paid', category: 'Orders', schema: { required: ['total'] }, example: { total: 1 } },
    { name: 'pet.new', schema: { properties: { type: {}, data: {}, legs: {} } } },
  ]);
  expect(errors).toEqual([
    expect.stringContaining('leads to nothing'),
    expect.stringContaining('is not followed'),
  ]);
});

test("a schema's references to its own definitions stay, and one in an example is data", async () => {
  const schema = { $defs: { text: { type: 'string' } }, properties: { $ref: { $ref: '#/$defs/text' } } };
  const example = { $ref: '#/nowhere' };
  const requestBody = { content: { 'application/json': { schema, example } } };
  const found = await read(
    JSON.stringify({ openapi: '3.1.0', webhooks: { linked: { post: { requestBody } } } }),
  );
  expect(found).toMatchObject({ types: [{ name: 'linked', schema, example }], errors: [] });
});

test("an export passes AsyncAPI's own schema, and is imported as the same catalog", async () => {
  const samples = readdirSync('catalogs').flatMap(
    (file) => JSON.parse(readFileSync(`catalogs/${file}`, 'utf8')).eventTypes,
  );
  const odd = [
    {
      name: 'orders/create',
      schema: { properties: { type: {}, data: { $ref: '#/$defs/n' } }, $defs: { n: { type: 'number' } } },
    },
    { name: 'orders_create', status: 'planned', schema: { minimum: 0, exclusiveMinimum: true } },
  ];
  const unset = { description: null, category: null, status: 'active', schema: null, example: null };
  const catalog = [
    ...new Map([...samples, ...odd].map((type) => [type.name, { ...unset, ...type }])).values(),
  ];
  const document = asyncApiOf(catalog);

  const { $schema, ...spec } = createRequire(import.meta.url)('@asyncapi/specs/schemas/3.0.0.json');
  const validate = new Ajv({ strict: false, meta: false, validateSchema: false, logger: false }).compile(
    spec,
  );
  expect([$schema, validate(document), validate.errors]).toEqual([expect.any(String), true, null]);
  expect(validate({ ...document, operations: { a: {} } })).toBe(false);

  const { types, errors } = await read(stringifyJson(document));
  expect(errors).toEqual([]);
  expect(new Set(types.map((type) => ({ ...unset, ...type })))).toEqual(new Set(catalog));
  expect(
    definitionErrors(types.find(({ name }) => name === 'orders/create').schema, { data: 'x' }),
  ).toHaveLength(1);
});

const webhook = (properties, example?) => ({
  post: { requestBody: { content: { 'application/json': { schema: { properties }, example } } } },
});
const fromWebhooks = (webhooks) => read(JSON.stringify({ openapi: '3.1.0', webhooks }));

test("an API document's bad example costs that example only", async () => {
  const at = { type: 'string', format: 'date-time' };
  const { types, notes, errors } = await fromWebhooks({
    zoneless: webhook({ at }, { at: '2024-03-15T10:20:30' }),
    large: webhook({ at }, { text: 'x'.repeat(300_000) }),
    good: webhook({ at }, { at: '2024-03-15T10:20:30Z' }),
  });
  const schema = { properties: { at } };
  expect([errors, types]).toEqual([
    [],
    [
      { name: 'zoneless', schema },
      { name: 'large', schema },
      { name: 'good', schema, example: { at: '2024-03-15T10:20:30Z' } },
    ],
  ]);
  expect(notes).toEqual([
    expect.stringMatching(/"zoneless" was left out.*example.at/),
    expect.stringMatching(/"large" was left out.*larger/),
  ]);
});

test('a webhook is named by what it sends', async () => {
  const { types } = await fromWebhooks({
    bill_payment_failed: webhook({ webhook_type: { enum: ['bill.payment_failed'] }, bill: {} }),
    '/BILL_OPENED': webhook({ eventType: { type: 'string' }, content: {} }),
    newPet: webhook({ type: { const: 'dog' } }),
    one: webhook({ event_type: { const: 'alert' } }),
    two: webhook({ event_type: { const: 'alert' } }),
  });
  expect(types.map(({ name }) => name)).toEqual([
    'bill.payment_failed',
    'BILL_OPENED',
    'newPet',
    'one',
    'two',
  ]);
});

test.each([
  { type: { type: 'string' }, timestamp: {}, environment: {} },
  { type: { enum: ['order.paid', 'order.closed'] }, shop: {} },
  { event_type: {}, occurred_at: {}, notification_id: {}, livemode: {} },
])('data beside %j is in an envelope', async (others) => {
  const data = { required: ['total'] };
  expect((await fromWebhooks({ 'order.paid': webhook({ ...others, data }) })).types).toEqual([
    { name: 'order.paid', schema: data },
  ]);
});
