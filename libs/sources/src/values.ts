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
import { isJson, Refusal } from '#values';
import { cloudEventPrefix, contentTypeOf, headerOf } from './headers.js';
import { foreignFraming, frameOf, hasLongId, type Decoded, type Frame } from './registry/index.js';
import type { Schemas } from './schemas.js';
import { frameInside, openedCloudEvent } from './structured.js';
import { connectPayload, unquoted } from './wrappings.js';

type Format = SourceRules['format'];

const OTHER_SERIALIZER = "Write JSON, or use a Confluent-compatible registry's serializer.";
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

/** A CloudEvent's data may be any bytes, and begin with a zero. */
function mayBeFramed(media: string, format: Format): boolean {
  return format === 'avro' || format === 'protobuf' || /avro|proto|json/i.test(media);
}

/** That of the value, or of a structured CloudEvent's data. */
export function valueFrame(record: IncomingRecord, format: Format = 'auto'): Frame | undefined {
  if (!record.value || record.unreadable || format === 'text') return undefined;
  const frame = frameOf('value', record.value, headerOf(record, '__value_schema_id'));
  if (!frame)
    return format === 'json' || binaryPrefix(record)
      ? undefined
      : frameInside(record.value, (media) => mayBeFramed(media, format));
  if (!frame.afterId && hasLongId(record.value)) return undefined;
  const media = !frame.afterId && binaryPrefix(record) && contentTypeOf(record);
  return media && !mayBeFramed(media, format) ? undefined : frame;
}

/** Of the serializers that name a schema in a way of their own. */
function refuseOtherRegistries(record: IncomingRecord): void {
  const value = record.value!;
  let cause: string | undefined;

  const isNamed = (): boolean =>
    Object.keys(record.headers).some((name) => name.startsWith('apicurio.value.'));
  if ((hasLongId(value) && !binaryPrefix(record)) || (value[0] !== 0x7b && isNamed() && !isJson(value)))
    cause =
      "framed for Apicurio's own API. Set apicurio.registry.headers.enabled=false, apicurio.registry.use-id=contentId and, before version 3, apicurio.registry.as-confluent=true on its serializer, and give Hookyard the registry's /apis/ccompat/v7 address.";
  else if (contentTypeOf(record)?.startsWith('avro/binary+'))
    cause = `framed for Azure's schema registry. ${OTHER_SERIALIZER}`;
  if (cause) throw new Refusal('invalid', 'unsupported_format', `The record is ${cause}`);
}

/** Whether the value is JSON with nothing around it, so that its own `tenant` is the event's. */
export function isPlain(record: IncomingRecord): boolean {
  if (record.value?.[0] !== 0x7b || cloudEventPrefix(record) || valueFrame(record)) return false;
  return !CONNECT_OR_STRING.test(record.value.toString('latin1', 0, 40));
}

function unframed(frame: Frame, format: Format, schemas: Schemas, limits: EventLimits): Decoded {
  const decoder = schemas.decoderOf(frame);
  const decoded = decoder.decode(frame, limits);
  const json = trimmed(decoded.json);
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
  return { json, name: decoded.name };
}

function asText(value: Buffer, record: IncomingRecord, format: Format, limits: EventLimits): Buffer {
  const [contentType, encoding] = [contentTypeOf(record), headerOf(record, 'content-encoding')?.toString()];
  if (format === 'avro' || format === 'protobuf') throw misfit(format, 'not framed by a schema registry');
  if (value[0] !== 0x7b && !encoding && !isGzip(value)) {
    const foreign = foreignFraming(value);

    if (foreign)
      throw new Refusal('invalid', 'unsupported_format', `The record is ${foreign}. ${OTHER_SERIALIZER}`);
    if (
      /avro|protobuf/i.test(contentType ?? '') ||
      (/[^\P{Cc}\s\0]/u.test(value.toString('utf8', 0, 64)) && !value.includes('"'))
    )
      throw new Refusal(
        'invalid',
        'unsupported_format',
        `The record is binary, and names no schema. ${OTHER_SERIALIZER}`,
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

function unwrappedAs(format: Format, json: Buffer, key: Buffer | null): Buffer {
  if (format === 'json' || format === 'text') return json;
  const bare = trimmed(json);
  const payload = connectPayload(bare);
  if (!payload && format === 'connect') throw misfit(format, 'not an object of "schema" and "payload"');
  const inner = openedCloudEvent(unquoted(payload ?? bare), key);
  // With its leading space, so that an error's line is the record's.
  return inner === bare ? json : inner;
}

/** A record's value as JSON, with its framing and wrappings taken off. Plain JSON is not checked yet. */
export function valueOf(
  record: IncomingRecord,
  format: Format,
  schemas: Schemas,
  limits: EventLimits,
): Decoded {
  const { value, key } = record;
  const frame = valueFrame(record, format);
  if (value) checkEventSize(value, limits);
  if (value && !frame && format !== 'text') refuseOtherRegistries(record);
  const { json, name } = frame ? unframed(frame, format, schemas, limits) : { json: undefined };
  if (binaryPrefix(record)) {
    const encoding = headerOf(record, 'content-encoding')?.toString();
    const isTold = format !== 'auto' && format !== 'cloudevents' && !!value?.length;
    const data =
      json ??
      (isTold
        ? asText(value, record, format, limits)
        : dataAsJson(value, contentTypeOf(record), encoding, limits));
    if (json ?? isTold) splitOrRefuse(data, limits.maxJsonDepth, 0, 0, () => false);
    const payload = format === 'json' ? undefined : connectPayload(trimmed(data));
    return { json: payload ? unquoted(payload) : data, name };
  }
  if (!value?.length && !json)
    throw new Refusal('invalid', 'empty_record', 'The record has no value. Send one event in each record.');
  if (json && frame!.isInside) return { json: openedCloudEvent(value!, key, json), name };
  return { json: unwrappedAs(format, json ?? asText(value!, record, format, limits), key), name };
}

export function assertCloudEvent(isOne: boolean): void {
  if (!isOne) throw misfit('cloudevents', 'without "specversion", in its value and in its headers');
}
