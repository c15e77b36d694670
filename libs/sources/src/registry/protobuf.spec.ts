import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import protobuf from 'protobufjs';
import { Decoding, Malformed } from './decoding.js';
import { compileProtobuf } from './protobuf-schema.js';

const MONEY = 'syntax = "proto3"; package shop; message Money { sint64 cents = 1; }';
const ORDER = `syntax = "proto3"; package shop;
  import "money.proto"; import "google/protobuf/timestamp.proto"; import "google/protobuf/struct.proto";
  import "google/protobuf/wrappers.proto"; import "confluent/type/decimal.proto"; import "confluent/meta.proto";
  enum State { OPEN = 0; PAID = 1; }
  message Order {
    uint64 order_id = 1; string note = 2 [(confluent.field_meta) = { doc: "x" }]; State state = 3; repeated int32 counts = 4;
    map<int32, string> labels = 5; Money total = 6; optional bool gift = 7; oneof by { string card = 8; int64 account = 9; }
    google.protobuf.Timestamp at = 10; google.protobuf.Struct extra = 11; google.protobuf.Int64Value limit = 12;
    confluent.type.Decimal rate = 13; repeated Order parts = 14; float weight = 15;
    message Line { string sku = 1; }
  }
  message Refund { fixed64 amount = 1; }`;

const root = new protobuf.Root();
for (const name of ['timestamp', 'struct', 'wrappers'])
  root.addJSON(protobuf.common.get(`google/protobuf/${name}.proto`).nested);
const DECIMAL =
  'syntax = "proto3"; package confluent.type; message Decimal { bytes value = 1; int32 scale = 3; }';
for (const text of [MONEY, DECIMAL, ORDER]) protobuf.parse(text, root, { keepCase: true });

const written = (value, name = 'Order') =>
  root.lookupType(name).encode(root.lookupType(name).fromObject(value)).finish();
const decode = compileProtobuf(ORDER, new Map([['money.proto', MONEY]]));

function read(path: number[], message: Uint8Array) {
  const body = Buffer.concat([Buffer.from(path), message]);
  const decoding = new Decoding(body, { maxEventBytes: 1024 * 1024, maxJsonDepth: 100 });
  decode(decoding, { schemaId: '1', body });
  return decoding.finish().toString();
}

const EMPTY = { order_id: 0, note: '', state: 'OPEN', counts: [], labels: {}, parts: [], weight: 0 };

test('a message gives its exact JSON, with the defaults that its writer left out', () => {
  const order = {
    order_id: '18446744073709551615',
    state: 'PAID',
    counts: [-1, 2],
    labels: { 7: 'é' },
    total: { cents: '-9007199254740993' },
    gift: false,
    account: '-5',
    at: { seconds: 1768473000, nanos: 120_000_000 },
    extra: { fields: { a: { listValue: { values: [{ numberValue: 1.5 }, { nullValue: 0 }] } } } },
    limit: { value: 0 },
    rate: { value: Buffer.from([0x07, 0xcf]), scale: 2 },
    weight: 19.99,
  };
  expect(read([0], written(order))).toBe(
    '{"order_id":18446744073709551615,"note":"","state":"PAID","counts":[-1,2],"labels":{"7":"é"},' +
      '"total":{"cents":-9007199254740993},"gift":false,"account":-5,"at":"2026-01-15T10:30:00.120Z",' +
      '"extra":{"a":[1.5,null]},"limit":0,"rate":19.99,"parts":[],"weight":19.99}',
  );
});

test('the indexes choose the message, and a writer that gives none means the first', () => {
  expect(read([2, 2], written({ amount: 7 }, 'Refund'))).toBe('{"amount":7}');
  expect(read([4, 0, 0], written({ sku: 'a' }, 'Line'))).toBe('{"sku":"a"}');
  expect(JSON.parse(read([], written({ order_id: 1, note: 'a' })))).toEqual({
    ...EMPTY,
    order_id: 1,
    note: 'a',
  });
  expect(() => read([2, 8], written({}))).toThrow('a message that the schema does not have');
});

test('messages that follow each other are merged, as the encoding says', () => {
  const parts = [
    { note: 'a', counts: [1], card: 'visa' },
    { note: 'b', counts: [2], account: 3 },
  ].map((part) => written(part));
  expect(JSON.parse(read([0], Buffer.concat(parts)))).toEqual({
    ...EMPTY,
    note: 'b',
    counts: [1, 2],
    account: 3,
  });
});

test.each([
  ['cut short', written({ note: 'a long note' }).subarray(0, 6)],
  ['the wire type 1 where the schema has 0', written({ amount: 7 }, 'Refund')],
  ['not UTF-8', Buffer.from([0x12, 1, 0xff])],
  ['none of the fields of Order', Buffer.from([0xa0, 0x06, 1])],
])('a message is refused as %s', (cause, bytes) => {
  expect(() => read([0], bytes)).toThrow(cause);
});

test('empty and nested messages cannot ask for unbounded work', () => {
  expect(() => read([0], written({ parts: Array(20_000).fill({}) }))).toThrow('larger than the limit');
  let nested = Buffer.alloc(0);
  for (let depth = 0; depth < 1000; depth++)
    nested = protobuf.Writer.create().uint32(0x72).bytes(nested).finish();
  expect(() => read([0], nested)).toThrow('nested past the limit');
});

test('any bytes give JSON or a cause', () => {
  const byte = fc.oneof(fc.nat(4), fc.constantFrom(8, 0x12, 0x22, 0x2a, 0x32, 0x52, 0x5a, 0x6a, 0x72, 0xff));
  const law = fc.property(fc.array(byte, { maxLength: 12 }), (bytes) => {
    try {
      JSON.parse(read([0], Buffer.from(bytes)));
    } catch (error) {
      expect(error).toBeInstanceOf(Malformed);
    }
  });
  fc.assert(law, { seed: 16, numRuns: 3000 });
});

function asJson(body: string, ...fields: (number | string | Uint8Array)[]) {
  const bytes = Buffer.concat(
    [0, ...fields].map((each) => Buffer.from(typeof each === 'number' ? [each] : each)),
  );
  const decoding = new Decoding(bytes, { maxEventBytes: 1024, maxJsonDepth: 100 });
  compileProtobuf(`syntax = "proto3"; package shop; ${body}`, new Map())(decoding, {
    schemaId: '1',
    body: bytes,
  });
  return decoding.finish().toString();
}

const delimited = (id: number, ...parts: (number[] | string | Buffer)[]) => {
  const bytes = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([Buffer.from([8 * id + 2, bytes.length]), bytes]);
};
const holding = (file: string, type: string) =>
  `import "${file}.proto"; message M { ${type} a = 1; } message Card { string brand = 1; }`;
const any = (type: string, value: Buffer) =>
  delimited(1, delimited(1, `type.googleapis.com/${type}`), delimited(2, value));
const ANY = holding('google/protobuf/any', 'google.protobuf.Any');

test.each([
  [
    'message M { int32 a = 1 [(confluent.field_meta) = { params: [ { key: "connect.type", value: "int16" } ] }]; }',
    Buffer.from([8, 7]),
    '7',
  ],
  [ANY, any('shop.Card', delimited(1, 'visa')), '{"@type":"type.googleapis.com/shop.Card","brand":"visa"}'],
  [
    ANY,
    any('google.protobuf.Duration', Buffer.from([8, 2])),
    '{"@type":"type.googleapis.com/google.protobuf.Duration","value":"2s"}',
  ],
  [ANY, delimited(1), '{}'],
  [
    holding('google/protobuf/field_mask', 'google.protobuf.FieldMask'),
    delimited(1, delimited(1, 'total'), delimited(1, 'buyer.full_name')),
    '"total,buyer.fullName"',
  ],
  [
    holding('google/type/date', 'google.type.Date'),
    delimited(1, [8, 0xe8, 0x0f, 16, 3, 24, 15]),
    '"2024-03-15"',
  ],
  [
    holding('google/type/date', 'google.type.Date'),
    delimited(1, [16, 3, 24, 15]),
    '{"year":0,"month":3,"day":15}',
  ],
  [
    holding('google/type/timeofday', 'google.type.TimeOfDay'),
    delimited(1, [8, 10, 16, 20, 24, 30, 32, 1]),
    '"10:20:30.000000001"',
  ],
  [
    holding('google/type/postal_address', 'google.type.PostalAddress'),
    delimited(1, delimited(9, 'Dam 1')),
    '"address_lines":["Dam 1"]',
  ],
  [
    'message M { VariableScaleDecimal a = 1; message VariableScaleDecimal { int32 scale = 1; bytes value = 2; } }',
    delimited(1, [8, 2], delimited(2, [7, 0xcf])),
    '19.99',
  ],
])('%s gives its value (%#)', (schema, bytes, json) => {
  expect(asJson(schema, bytes)).toContain(json.includes('address') ? json : `{"a":${json}}`);
});

test('an Any of a type that the schema lacks is refused by name', () => {
  expect(() => asJson(ANY, any('bank.Card', delimited(1, 'visa')))).toThrow(/Any of the type.*bank.Card/);
});
