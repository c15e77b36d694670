// Each target makes one input from the generator, and throws unless the parser reads it or refuses it in its own words.
import assert from 'node:assert/strict';
import { isUtf8 } from 'node:buffer';
import { gzipSync } from 'node:zlib';
import { crc32c } from '@node-rs/crc32';
import avro from 'avsc';
import protobuf from 'protobufjs';
import snappy from 'snappyjs';
import { compileTemplate, TemplateError } from '#dialects';
import { compileFilter, Survey } from '#filter';
import { readBatches } from '#libs/kafka/src/wire/record-batches.js';
import { compileAvro } from '#libs/sources/src/registry/avro-schema.js';
import { Decoding, Malformed } from '#libs/sources/src/registry/decoding.js';
import { compileProtobuf } from '#libs/sources/src/registry/protobuf-schema.js';
import { compileMap } from '#sources';
import {
  atOnce,
  canonicalJson,
  compactJson,
  JsonError,
  parseJson,
  Refusal,
  splitJson,
  stringifyJson,
} from '#values';
import { jsonOf, mutated, pick } from './mutate.js';

/** Gives nothing for an error of one of these kinds. */
function unless(kinds, work) {
  try {
    return work();
  } catch (error) {
    if (!kinds.some((kind) => error instanceof kind)) throw error;
  }
}

const varint = (value) => avro.Type.forSchema('long').toBuffer(value);
const sized = (text) => Buffer.concat([varint(text.length), Buffer.from(text)]);
const RECORDS = Buffer.concat(
  [0, 1, 2].map((offset) => {
    const body = Buffer.concat([
      Buffer.of(0),
      varint(5),
      varint(offset),
      sized('key'),
      sized('{"a":"aaaaaaaaaaaaaaaa"}'),
      varint(1),
      sized('name'),
      sized('value'),
    ]);
    return Buffer.concat([varint(body.length), body]);
  }),
);
const hex = (text) => Buffer.from(text, 'hex');
const stored = (head, size) => Buffer.concat([hex(head), size, RECORDS]);
const littleEndian = (value, bytes) => Buffer.from(Array.from({ length: bytes }, (_, n) => value >> (8 * n)));
/** By codec: none, gzip, Snappy, and LZ4 and Zstandard with one stored block. */
const BODIES = [
  RECORDS,
  gzipSync(RECORDS),
  snappy.compress(RECORDS),
  Buffer.concat([stored('04224d18604082', littleEndian(RECORDS.length | (1 << 31), 4)), hex('00000000')]),
  stored(`28b52ffd20${RECORDS.length.toString(16)}`, littleEndian((RECORDS.length << 3) | 1, 3)),
];

function kafka(below) {
  const codec = below(BODIES.length);
  const head = Buffer.alloc(61);
  head.writeUInt8(2, 16);
  head.writeUInt16BE(codec, 21);
  head.writeUInt32BE(2, 23);
  head.writeUInt32BE(3, 57);
  const bytes = below(4)
    ? Buffer.concat([head, mutated(below, [BODIES[codec]])])
    : mutated(below, [Buffer.concat([head, BODIES[codec]])]);
  // Mostly with a true length and checksum, or nothing behind those would be reached.
  if (bytes.length > 21 && below(10)) {
    bytes.writeUInt32BE(bytes.length - 12, 8);
    bytes.writeUInt32BE(crc32c(bytes.subarray(21)), 17);
  }
  const { records } = readBatches({ bytes, aborted: [], highWatermark: 3 }, below(2), { bytes: 1 << 20 });
  return records.some(({ unreadable }) => !unreadable);
}

function decoded(read, body) {
  return unless([Malformed, Refusal], () => {
    const decoding = new Decoding(body, { maxEventBytes: 1 << 20, maxJsonDepth: 64 });
    read(decoding, { body });
    JSON.parse(decoding.finish());
    return true;
  });
}

const logical = (type, logicalType) => ({ type, logicalType, scale: 2 });
const AVRO_TYPES = [
  ...['null', 'boolean', 'int', 'long', 'float', 'double', 'bytes', 'string'],
  ...[
    logical('int', 'date'),
    logical('long', 'timestamp-micros'),
    logical('bytes', 'decimal'),
    logical('bytes', 'big-decimal'),
  ],
  { type: 'enum', name: 'E', symbols: ['A', 'B'] },
  { type: 'fixed', name: 'F', size: 12, logicalType: 'duration' },
  { type: 'array', items: 'null' },
  { type: 'map', values: { type: 'array', items: ['null', 'string'] } },
  ['null', 'R'],
];
const AVRO = AVRO_TYPES.map((type, n) => {
  const schema = {
    type: 'record',
    name: 'R',
    fields: [
      { name: 'a', type },
      { name: 'b', type: AVRO_TYPES[n % 8] },
    ],
  };
  const writer = avro.Type.forSchema(schema, { wrapUnions: false });
  const sample = () => (n === AVRO_TYPES.length - 1 ? { a: { a: null, b: null }, b: null } : writer.random());
  return {
    text: JSON.stringify(schema),
    read: compileAvro(JSON.stringify(schema), []),
    seeds: [0, 1, 2].map(() => writer.toBuffer(sample())),
  };
});

function avroTarget(below) {
  const { text, read, seeds } = pick(below, AVRO);
  // A schema that does not compile is refused, whatever the error.
  const reader = below(5) ? read : unless([Error], () => compileAvro(mutated(below, [text]).toString(), []));
  return reader && decoded(reader, below(5) ? mutated(below, seeds) : pick(below, seeds));
}

const PROTO = `syntax = "proto3"; import "google/protobuf/timestamp.proto"; import "google/protobuf/struct.proto"; import "google/protobuf/any.proto";
  message M { int64 a = 1; string b = 2; repeated sint32 c = 3; map<string, M> d = 4; oneof e { double f = 5; M g = 6; }
    google.protobuf.Timestamp h = 7; google.protobuf.Struct i = 8; google.protobuf.Any j = 9; }`;
const readProto = compileProtobuf(PROTO, new Map());
const field = (number, ...parts) =>
  Buffer.from(
    protobuf.Writer.create()
      .uint32(8 * number + 2)
      .bytes(Buffer.concat(parts.map((part) => Buffer.from(part))))
      .finish(),
  );
const INNER = Buffer.concat([hex('0896011a03010203'), field(2, 'text'), field(7, hex('08011001'))]);
const MESSAGES = [
  INNER,
  field(6, INNER),
  field(4, field(1, 'k'), field(2, INNER)),
  field(8, field(1, field(1, 'k'), field(2, hex('2001')))),
  field(9, field(1, 'a/M'), field(2, INNER)),
];

const JSON_SEEDS = [
  '{"a":[1,2.5e3,-0,true,null],"b":{"c":"\\u00e9\\n😀"}}',
  ' [12345678901234567890, 1e400, {"__proto__":{}}] ',
  '"text"',
];

function json(below) {
  const bytes = mutated(below, JSON_SEEDS);
  const isJson = isUtf8(bytes) && unless([SyntaxError], () => [JSON.parse(bytes.toString())]) !== undefined;
  const parts = unless([JsonError], () => splitJson(bytes, Infinity));
  assert.equal(parts !== undefined, isJson);
  const [value] = unless([JsonError], () => [parseJson(bytes, 1000)]) ?? [];
  if (value === undefined) return false;
  assert.equal(canonicalJson(parseJson(stringifyJson(value))), canonicalJson(value));
  assert.equal(JSON.stringify(JSON.parse(compactJson(bytes))), JSON.stringify(JSON.parse(bytes)));
  return true;
}

const FILTER_WORDS = [
  'a',
  'b',
  'a.b',
  'a.0',
  'a..b',
  '__proto__',
  'constructor',
  '$key',
  '$module',
  '$subject',
  '$channels',
  ...'eq ne in nin gt gte lt lte exists prefix suffix contains and or not'
    .split(' ')
    .map((name) => `$${name}`),
];

function filter(below) {
  const given = Object.fromEntries(
    [0, 1].slice(below(2)).map(() => [pick(below, FILTER_WORDS), jsonOf(below, FILTER_WORDS)]),
  );
  const compiled = unless([Refusal], () => compileFilter(given, { maxConditions: 100 }));
  if (!compiled) return false;
  const subject = {
    key: 'a',
    module: undefined,
    subject: 'a,b',
    data: jsonOf(below, FILTER_WORDS.slice(0, 6)),
  };
  // A large event takes another way, which must agree.
  const [small, large] = [1, 1e9].map((size) => atOnce(compiled.matches(new Survey(subject, size))));
  assert.deepEqual([large, atOnce(compiled.explain(new Survey(subject, 1))).length === 0], [small, small]);
  return true;
}

const TEMPLATES = ["whk_{value.id}-{header.a|key.b|'none'}", '{{{topic}}}', '{value}'];
const PLACEHOLDERS = new Map(
  ['value', 'value.id', 'header.a', 'key.b', 'topic'].map((name, n) => [
    name,
    () => (n % 2 ? name : undefined),
  ]),
);

function templates(below) {
  const template = mutated(below, TEMPLATES).toString();
  unless([Refusal], () => compileMap({ type: template, data: { a: [template] } }));
  const read = unless([TemplateError], () => compileTemplate(template, PLACEHOLDERS));
  assert.match(typeof read?.({}), /string|undefined/);
  return read !== undefined;
}

/** Each tells whether its input was read, so that a run which only ever meets refusals shows. */
export const TARGETS = {
  kafka,
  avro: avroTarget,
  protobuf: (below) => decoded(readProto, Buffer.concat([Buffer.of(0), mutated(below, MESSAGES)])),
  json,
  filter,
  templates,
};
