import { isUtf8 } from 'node:buffer';
import type { SourceRules } from '#directory';
import {
  checkEventSize,
  dataAsJson,
  isGzip,
  isStructured,
  jsonString,
  plainUtf8,
  splitOrRefuse,
  trimmed,
  type EventLimits,
} from '#events';
import type { IncomingRecord } from '#kafka';
import { Refusal } from '#values';
import { cloudEventPrefix, contentTypeOf, headerOf } from './headers.js';
import { foreignFraming, frameOf, type Frame } from './registry/index.js';
import type { Schemas } from './schemas.js';
import { connectPayload, isJson, unquoted, unwrapped } from './wrappings.js';

type Format = SourceRules['format'];

const MAY_BE_FRAMED = /avro|proto|json/i;
const CONNECT_OR_STRING = /^\s*("|\{\s*"(schema|payload)")/;

function misfit(format: Format, found: string): Refusal {
  const message = `The source's format is ${format}, but the record is ${found}. Mend its producer, or set the format to auto.`;
  return new Refusal('invalid', 'wrong_format', message);
}

/** Undefined unless a CloudEvent's attributes are in the headers. Its content type decides, as the binding says. */
export function binaryPrefix(record: IncomingRecord): string | undefined {
  const prefix = cloudEventPrefix(record);
  return prefix && !isStructured(contentTypeOf(record)) ? prefix : undefined;
}

export function valueFrame(record: IncomingRecord): Frame | undefined {
  if (!record.value || record.unreadable) return undefined;
  const frame = frameOf(record.value, headerOf(record, '__value_schema_id'));
  // A CloudEvent's data may be any bytes, and begin with a zero.
  const media = frame && !frame.afterId && binaryPrefix(record) && contentTypeOf(record);
  return media && !MAY_BE_FRAMED.test(media) ? undefined : frame;
}

/** Whether the value is JSON with nothing around it, so that its own `tenant` is the event's. */
export function isPlain(record: IncomingRecord): boolean {
  if (record.value?.[0] !== 0x7b || cloudEventPrefix(record) || valueFrame(record)) return false;
  return !CONNECT_OR_STRING.test(record.value.toString('latin1', 0, 40));
}

function unframed(frame: Frame, format: Format, schemas: Schemas, limits: EventLimits): Buffer {
  const decoder = schemas.decoderOf(frame.schemaId);
  const json = trimmed(decoder.decode(frame, limits));
  const isDeclared = schemas.registry.isConfigured;
  if (
    decoder.type === 'JSON' &&
    !/^[[{]\s*["{[\]}]/.test(json.toString('latin1', 0, 64)) &&
    !(isDeclared && isJson(json))
  ) {
    const [code, cause] = isDeclared
      ? [
          'invalid_json',
          "which is a JSON schema, but it does not hold JSON. Check its producer's serializer.",
        ]
      : [
          'no_schema_registry',
          'and holds Avro or Protobuf. Set HOOKYARD_SCHEMA_REGISTRY_URL, then redrive it.',
        ];
    throw new Refusal('invalid', code, `The record is framed with the schema id ${frame.schemaId}, ${cause}`);
  }
  const wanted = ['avro', 'protobuf', 'json'].includes(format) ? format : undefined;
  if (wanted && wanted !== decoder.type.toLowerCase()) throw misfit(format, decoder.type);
  return json;
}

function asText(value: Buffer, record: IncomingRecord, format: Format, limits: EventLimits): Buffer {
  const [contentType, encoding] = [contentTypeOf(record), headerOf(record, 'content-encoding')?.toString()];
  if (format === 'avro' || format === 'protobuf') throw misfit(format, 'not framed by a schema registry');
  if (value[0] !== 0x7b && !encoding && !isGzip(value)) {
    const foreign = foreignFraming(value);
    const remedy = "Write JSON, or use a Confluent-compatible registry's serializer.";
    if (foreign) throw new Refusal('invalid', 'unsupported_format', `The record is ${foreign}. ${remedy}`);
    if (
      /avro|protobuf/i.test(contentType ?? '') ||
      (/[^\P{Cc}\s\0]/u.test(value.toString('utf8', 0, 64)) && !value.includes('"'))
    )
      throw new Refusal(
        'invalid',
        'unsupported_format',
        `The record is binary, and names no schema. ${remedy}`,
      );
  }
  if (/^\s*application\/cloudevents-batch/i.test(contentType ?? '')) {
    const message =
      'The record is a batch of CloudEvents, which the Kafka binding does not have. Write one a record.';
    throw new Refusal('invalid', 'unsupported_format', message);
  }
  const text = plainUtf8(value, contentType, encoding, limits.maxEventBytes);
  if (format !== 'text') return text;
  if (!isUtf8(text)) throw misfit(format, 'not UTF-8');
  return jsonString(text.toString());
}

/** A record's value as JSON, with its framing and wrappings taken off. Plain JSON is not checked yet. */
export function valueOf(
  record: IncomingRecord,
  format: Format,
  schemas: Schemas,
  limits: EventLimits,
): Buffer {
  const { value } = record;
  const isBinaryEvent = binaryPrefix(record) !== undefined;
  const frame = format === 'text' ? undefined : valueFrame(record);
  if (value) checkEventSize(value, limits);
  let json: Buffer;
  if (frame) json = unframed(frame, format, schemas, limits);
  else if (isBinaryEvent && (format === 'auto' || format === 'cloudevents' || !value?.length))
    return dataAsJson(value, contentTypeOf(record), headerOf(record, 'content-encoding')?.toString(), limits);
  else if (value?.length) json = asText(value, record, format, limits);
  else
    throw new Refusal('invalid', 'empty_record', 'The record has no value. Send one event in each record.');

  if (isBinaryEvent) splitOrRefuse(json, limits.maxJsonDepth, 0, 0, () => false);
  if (isBinaryEvent || format === 'json' || format === 'text') return json;
  if (format !== 'connect') {
    const bare = trimmed(json);
    const inner = unwrapped(bare);
    // With its leading space, so that an error's line is the record's.
    return inner === bare ? json : inner;
  }
  const payload = connectPayload(trimmed(json));
  if (!payload) throw misfit(format, 'not an object of "schema" and "payload"');
  return unquoted(payload);
}

export function assertCloudEvent(isOne: boolean): void {
  if (!isOne) throw misfit('cloudevents', 'without "specversion", in its value and in its headers');
}
