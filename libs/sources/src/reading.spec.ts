import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { atOnce, textProblem } from '#values';
import { compileMap } from './map.js';
import { hasSchemas, readRecord } from './reading.js';
import { Registry } from './registry/index.js';
import { Schemas } from './schemas.js';

const limits = { maxEventBytes: 1024 * 1024, maxJsonDepth: 100, maxNameLength: 255 };
const bytes = (given) =>
  given === null || Buffer.isBuffer(given)
    ? given
    : Buffer.from(typeof given === 'string' ? given : JSON.stringify(given));

function read({ value, key = null, headers = {} }, rules?) {
  const record = {
    ...{ offset: 0, epoch: 0, timestamp: 1, key: bytes(key), value: bytes(value) },
    headers: Object.fromEntries(Object.entries(headers).map(([name, text]) => [name, bytes(text)])),
  };
  const source = rules && { map: null, filter: null, format: 'auto', ...rules };
  const terms = { topic: 'orders', source, limits, schemas: new Schemas(new Registry({}), 'orders') };
  try {
    expect(hasSchemas(record, terms)).toBe(true);
    const event = atOnce(readRecord(record, terms, {}));
    return typeof event === 'string' ? event : { ...event, data: event.data.toString() };
  } catch (error) {
    return `${error.code}: ${error.message}`;
  }
}

const EVENT = { type: 'a', tenant: 't', data: { n: 1 } };
const CLOUD = { specversion: '1.0', id: '1', source: '/s', type: 'a', tenant: 't' };
const BINARY = { ce_specversion: '1.0', ce_id: '1', ce_source: '/s', ce_type: 'a', ce_tenant: 't' };
const FRAME = Buffer.from([0, 0, 0, 1, 0x2c]);
const MAP = { type: 'a', tenant: 't' };
const decimal = {
  type: 'bytes',
  name: 'org.apache.kafka.connect.data.Decimal',
  parameters: { scale: '2' },
  field: 'total',
};

describe('without a map', () => {
  test.each([
    ['framed JSON', { value: Buffer.concat([FRAME, bytes(EVENT)]) }, '{"n":1}'],
    ['UTF-16', { value: Buffer.from(`\ufeff${JSON.stringify(EVENT)}`, 'utf16le').swap16() }, '{"n":1}'],
    ["Connect's envelope", { value: { schema: { type: 'struct' }, payload: EVENT } }, '{"n":1}'],
    [
      "Connect's envelope around a string",
      { value: { schema: null, payload: JSON.stringify(EVENT) } },
      '{"n":1}',
    ],
    ['an event that has a schema and a payload', { value: { schema: {}, payload: 1, ...EVENT } }, '{"n":1}'],
    ['a CloudEvent without data', { value: CLOUD }, 'null'],
    [
      'JSON in base64',
      { value: { ...CLOUD, datacontenttype: 'application/json', data_base64: btoa('{"n":1}') } },
      '{"n":1}',
    ],
    ['other bytes in base64', { value: { ...CLOUD, data_base64: 'AP8=' } }, '"AP8="'],
    ['binary without data', { value: null, headers: BINARY }, 'null'],
    ['binary text', { value: '<a/>', headers: { ...BINARY, 'content-type': 'application/xml' } }, '"<a/>"'],
    ['binary bytes', { value: FRAME, headers: { ...BINARY, 'content-type': 'image/png' } }, '"AAAAASw="'],
    ['binary data in an envelope', { value: { schema: null, payload: 1 }, headers: BINARY }, '1'],
    [
      'structured data in an envelope',
      { value: { ...CLOUD, data: { schema: decimal, payload: 'B88=' } } },
      '19.99',
    ],
    [
      'structured beside headers',
      {
        value: { ...CLOUD, data: 1 },
        headers: { ce_type: 'b', 'Content-Type': 'application/cloudevents+json' },
      },
      '1',
    ],
  ])('%s is read', (_, record, data) => {
    expect(read(record)).toMatchObject({ type: 'a', tenant: 't', data });
  });

  test.each([
    [
      { value: Buffer.concat([FRAME, Buffer.from([2, 0x61])]) },
      /^no_schema_registry: .*id 300, and holds Avro or Protobuf/,
    ],
    [{ value: Buffer.concat([FRAME, bytes('{"type": "a')]) }, /^invalid_json/],
    [{ value: FRAME.subarray(0, 3) }, /cut short inside a schema registry's framing/],
    [{ value: Buffer.from([3, 0, ...Array(20).fill(7)]) }, /AWS Glue/],
    [{ value: 'Obj\x01\x04' }, /Avro container file/],
    [{ value: Buffer.from([2, 0x61, 4]) }, /binary, and names no schema/],
    [{ value: [CLOUD], headers: { 'content-type': 'application/cloudevents-batch+json' } }, /one a record/],
    [{ value: '{"a":', headers: { ...BINARY, 'content-type': 'application/json' } }, /^invalid_json/],
    [{ value: {}, headers: { ...BINARY, ce_time: 'noon' } }, /ce_time: Must be an RFC 3339/],
    [{ value: { ...CLOUD, data_base64: '***' } }, /data_base64: Must be a string in base64/],
    [{ value: { ...EVENT, type: 'a\u200B' } }, /type: Holds the invisible character U\+200B/],
    [{ value: null }, /^empty_record/],
  ])('%j is refused as %s', (record, cause) => {
    expect(read(record)).toMatch(cause);
  });

  test('a joiner that a script is spelled with is no fault', () => {
    expect(read({ value: { ...EVENT, type: 'سفارش\u200Cها' } })).toMatchObject({ tenant: 't' });
  });

  test('any two keys that differ give two keys that can be stored', () => {
    const key = fc.oneof(
      fc.uint8Array({ minLength: 1 }),
      fc.uint8Array({ minLength: 200, maxLength: 400, min: 97, max: 98 }),
    );
    const law = fc.property(key, key, (...keys) => {
      const [a, b] = keys.map((each) => read({ value: EVENT, key: Buffer.from(each) }).key);
      expect(textProblem(a, 255)).toBeUndefined();
      expect(a === b).toBe(Buffer.compare(...keys) === 0);
    });
    fc.assert(law, { seed: 16 });
  });
});

describe('with a map', () => {
  test.each([
    [{ id: '{header.ID}' }, { headers: { id: '"e1"' } }, { id: 'e1' }],
    [{ id: '{value.n}' }, { value: '{"n":9007199254740993}' }, { id: '9007199254740993' }],
    [{ type: "{topic}.{value.a.b|value.c|'none'}" }, { value: { a: null, c: '' } }, { type: 'orders.none' }],
    [{ tenant: '{value.lines.1.store}' }, { value: { lines: [{}, { store: 7 }] } }, { tenant: '7' }],
    [{ tenant: '{value.a.b.storeId}' }, { value: { 'a.b': { store_id: 's' } } }, { tenant: 's' }],
    [
      { tenant: '{value.row.store}', data: '{value.row}' },
      { value: { row: '{"store":"s"}' } },
      { tenant: 's', data: '{"store":"s"}' },
    ],
    [
      { data: '{value.after|value.before}' },
      { value: '{"after":null,"before":{"n": 1.10}}' },
      { data: '{"n": 1.10}' },
    ],
    [
      { data: { n: '{value.n}', all: ['#{value.n}', '{value.x}', 1] } },
      { value: '{"n":1.10}' },
      { data: '{"n":1.10,"all":["#1.10",null,1]}' },
    ],
    [
      { timestamp: '{value.at}' },
      { value: { at: { epochSecond: 1768473000, nano: 0 } } },
      { timestamp: '2026-01-15T10:30:00Z' },
    ],
    [{}, { key: { schema: { type: 'string' }, payload: 'k' } }, { key: 'k' }],
    [{ key: '{key.id}' }, { key: { id: 7 } }, { key: '7' }],
    [{ key: '{value.none}' }, { key: 'k' }, { key: 'k' }],
    [
      {},
      { value: { schema: { fields: [decimal] }, payload: { total: 'B88=' } } },
      { data: '{"total":19.99}' },
    ],
    [{}, { value: EVENT }, { data: JSON.stringify(EVENT) }],
    [{ type: null, tenant: 'u' }, { value: EVENT }, { tenant: 'u', data: '{"n":1}' }],
    [{ type: 'x.{value.type}' }, { value: { ...CLOUD, data: 1 } }, { id: '1', type: 'x.a', data: '1' }],
  ])('%j reads %j', (map, record, event) => {
    expect(read({ value: {}, ...record }, { map: { ...MAP, ...map } })).toMatchObject(event);
  });

  test.each([
    [{ filter: { op: 'c' } }, { value: { op: 'd' } }, /^filtered_out$/],
    [{}, { value: null }, /^tombstone$/],
    [{}, { value: { schema: null, payload: null } }, /^tombstone$/],
    [{ map: { ...MAP, type: '{header.type}' } }, {}, /map.type: "{header.type}" has no value in this record/],
    [{ map: { ...MAP, tenant: '{value.store}' } }, { value: { store: {} } }, /map.tenant: .* has no value/],
    [
      { map: { ...MAP, data: Array(200).fill('{value}') } },
      { value: ['a'.repeat(100_000)] },
      /^event_too_large/,
    ],
    [{}, { value: 'plain words' }, /^invalid_json/],
    [{ format: 'avro' }, {}, /^wrong_format: .*not framed/],
    [{ format: 'cloudevents' }, {}, /^wrong_format: .*specversion/],
  ])('%j passes over or refuses %#', (rules, record, cause) => {
    expect(read({ value: {}, ...record }, { map: MAP, ...rules })).toMatch(cause);
  });

  test('the formats json and text take a value as it is', () => {
    expect(read({ value: '"{}"' }, { map: MAP, format: 'json' }).data).toBe('"{}"');
    expect(read({ value: 'plain words' }, { map: MAP, format: 'text' }).data).toBe('"plain words"');
  });

  test('every bad template is named', () => {
    expect(() => compileMap({ tennant: 'a', type: '{headers.type}', id: '{value', key: true })).toThrow(
      /map.tennant: .*"tenant".*map.type: .*header.NAME.*map.id: Has a stray.*map.key: Must be a string/,
    );
  });
});

test.each([
  [{ 'order.status': 'paid' }, { order: '{"status":"paid"}' }],
  [{ order: '{"status":"paid"}' }, { order: '{"status":"paid"}' }],
  [{ lines: { $elemMatch: { skuId: 1 } } }, { lines: '[{"sku_id":1}]' }],
])('the filter %j sees in %j what a map sees', (filter, value) => {
  expect(read({ value }, { map: MAP, filter })).toMatchObject({ data: JSON.stringify(value) });
  expect(read({ value }, { map: MAP, filter: { $not: filter } })).toBe('filtered_out');
});
