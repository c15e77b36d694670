import { expect, test } from '@jest/globals';
import avro from 'avsc';
import fc from 'fast-check';
import { compileAvro } from './avro-schema.js';
import { Decoding, Malformed } from './decoding.js';

const BOUNDS = { maxEventBytes: 1024 * 1024, maxJsonDepth: 100 };

const long = avro.types.LongType.__with({
  fromBuffer: (bytes) => bytes.readBigInt64LE(),
  toBuffer(value) {
    const bytes = Buffer.alloc(8);
    bytes.writeBigInt64LE(BigInt(value));
    return bytes;
  },
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value) => typeof value === 'bigint' || Number.isInteger(value),
  compare: () => 0,
});

const written = (schema, value) => avro.Type.forSchema(schema, { registry: { long } }).toBuffer(value);

function read(schema, bytes: Buffer, references = []) {
  const decoding = new Decoding(bytes, BOUNDS);
  compileAvro(
    JSON.stringify(schema),
    references.map((each) => JSON.stringify(each)),
  )(decoding);
  return decoding.finish().toString();
}

const logical = (type, logicalType, more = {}) => ({ type, logicalType, ...more });

test.each([
  ['long', 9007199254740993n, '9007199254740993'],
  ['long', -(2n ** 63n), '-9223372036854775808'],
  ['float', 19.99, '19.99'],
  ['double', NaN, '"NaN"'],
  [['null', 'bytes'], Buffer.from([0, 255]), '"AP8="'],
  [logical('bytes', 'decimal', { precision: 9, scale: 2 }), Buffer.from([0x07, 0xc6]), '19.90'],
  [
    logical('fixed', 'decimal', { name: 'D', size: 2, precision: 4, scale: 3 }),
    Buffer.from([0xff, 0xfb]),
    '-0.005',
  ],
  [logical('int', 'date'), 20468, '"2026-01-15"'],
  [logical('int', 'time-millis'), 37_800_123, '"10:30:00.123"'],
  [logical('long', 'timestamp-millis'), 1768473000123, '"2026-01-15T10:30:00.123Z"'],
  [logical('long', 'timestamp-micros'), -1, '"1969-12-31T23:59:59.999999Z"'],
  [logical('long', 'timestamp-nanos'), 1768473000123456789n, '"2026-01-15T10:30:00.123456789Z"'],
  [logical('long', 'local-timestamp-millis'), 1768473000000, '"2026-01-15T10:30:00.000"'],
  [logical('long', 'timestamp-millis'), 2n ** 63n - 1n, '9223372036854775807'],
  [
    logical('fixed', 'uuid', { name: 'U', size: 16 }),
    Buffer.alloc(16, 0xab),
    '"abababab-abab-abab-abab-abababababab"',
  ],
  [logical('string', 'date'), 'today', '"today"'],
])('%j gives its exact JSON', (schema, value, json) => {
  expect(read(schema, written(schema.type === 'long' ? 'long' : schema, value))).toBe(json);
});

const ORDER = {
  type: 'record',
  name: 'shop.Order',
  fields: [
    { name: 'note', type: ['null', 'string'] },
    { name: 'state', type: { type: 'enum', name: 'State', symbols: ['OPEN', 'PAID'] } },
    { name: 'was', type: 'State' },
    { name: 'counts', type: { type: 'map', values: 'int' } },
    { name: 'weights', type: { type: 'array', items: 'double' } },
    { name: 'gift', type: 'boolean' },
    { name: 'parts', type: { type: 'array', items: 'Order' } },
  ],
};

const { order } = fc.letrec((tie) => ({
  order: fc.record({
    note: fc.option(fc.string({ unit: 'grapheme' })),
    state: fc.constantFrom('OPEN', 'PAID'),
    was: fc.constantFrom('OPEN', 'PAID'),
    counts: fc.dictionary(fc.stringMatching(/^[a-z"\\é]*$/), fc.integer()),
    weights: fc.array(fc.double({ noNaN: true, noDefaultInfinity: true })),
    gift: fc.boolean(),
    parts: fc.oneof({ maxDepth: 2 }, fc.constant([]), fc.array(tie('order'), { maxLength: 2 })),
  }),
}));

test('what avsc writes is read whole, and any start of it is refused as cut short', () => {
  const type = avro.Type.forSchema(ORDER);
  const law = fc.property(order, fc.nat(), (value, cut) => {
    const bytes = type.toBuffer(value);
    expect(JSON.parse(read(ORDER, bytes))).toEqual(JSON.parse(JSON.stringify(value)));
    expect(() => read(ORDER, bytes.subarray(0, cut % bytes.length))).toThrow('it is cut short');
    expect(() => read(ORDER, Buffer.concat([bytes, Buffer.alloc(1)]))).toThrow('1 byte is left');
  });
  fc.assert(law, { seed: 16 });
});

test('any bytes give JSON or a cause', () => {
  const law = fc.property(fc.uint8Array({ max: 6, maxLength: 40 }), (bytes) => {
    try {
      JSON.parse(read(ORDER, Buffer.from(bytes)));
    } catch (error) {
      expect(error).toBeInstanceOf(Malformed);
    }
  });
  fc.assert(law, { seed: 16, numRuns: 1000 });
});

test('a type may come from a reference, and a block may give its size', () => {
  const money = {
    type: 'record',
    name: 'Money',
    namespace: 'bank',
    fields: [{ name: 'cents', type: 'int' }],
  };
  expect(read({ type: 'array', items: 'bank.Money' }, Buffer.from([3, 4, 2, 4, 0]), [money])).toBe(
    '[{"cents":1},{"cents":2}]',
  );
});

test('a few bytes cannot ask for unbounded work', () => {
  expect(() => read({ type: 'array', items: 'null' }, written('long', 2n ** 40n))).toThrow(
    'larger than the limit',
  );
  const chain = { type: 'record', name: 'Link', fields: [{ name: 'next', type: ['null', 'Link'] }] };
  expect(() => read(chain, Buffer.alloc(100_000, 2))).toThrow('nested past the limit');
  let doubling: object = { type: 'record', name: 'R0', fields: [] };
  for (let n = 1; n < 50; n++)
    doubling = {
      type: 'record',
      name: `R${n}`,
      fields: [
        { name: 'a', type: doubling },
        { name: 'b', type: `R${n - 1}` },
      ],
    };
  expect(() => read(doubling, Buffer.alloc(0))).toThrow('larger than the limit');
  const decimal = logical('bytes', 'decimal', { precision: 9 });
  expect(() => read(decimal, written('bytes', Buffer.alloc(500_000, 1)))).toThrow('more than 300 digits');
});
