import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { invalidField, isJson, Refusal } from '#values';
import { attributeValue, jsonString, type EventLimits } from './attributes.js';
import { AUDIENCE_FIELDS } from './audiences/audience.js';
import { plainUtf8 } from './encodings.js';
import { isMeant, type Envelope } from './envelope.js';
import { splitOrRefuse } from './splitting.js';

/** Each field of an event, with the attributes that may give it. The first that is there counts. */
const SOURCES = Object.entries({
  id: ['id'],
  type: ['type'],
  tenant: ['tenant'],
  key: ['key', 'partitionkey'],
  module: ['module'],
  timestamp: ['timestamp', 'time'],
  subject: ['subject'],
  dataVersion: ['dataVersion', 'dataversion'],
  deliverAt: ['deliverAt', 'deliverat'],
});
const OF_THE_FORMAT = new Set([
  ...SOURCES.flatMap(([, names]) => names),
  ...['specversion', 'source', 'data_base64', 'datacontenttype', 'datacontentencoding'],
]);

const KNOWN_VERSION = /^"?(1(\.\d+){0,2}|0\.3)"?$/;
const BASE64 = /^[\w+/\s-]*={0,2}\s*$/;
const NULL = Buffer.from('null');

export const isCloudEventMember = (name: string): boolean => OF_THE_FORMAT.has(name) || isMeant(name);

export function isStructured(contentType: string | undefined): boolean {
  return contentType !== undefined && /^\s*application\/cloudevents/i.test(contentType);
}

function envelopeOf(attribute: (name: string) => Buffer | undefined, data: Buffer, prefix = ''): Envelope {
  const members = new Map([['data', data]]);
  const labels: Record<string, string> = { type: `${prefix}type` };
  for (const [field, names] of SOURCES) {
    for (const name of names) {
      const value = attribute(name);
      if (!value || value.equals(NULL)) continue;
      members.set(field, value);
      labels[field] = prefix + name;
      break;
    }
  }
  const source = attributeValue(attribute('source'));
  const idScope = source ? createHash('sha256').update(source).digest('hex').slice(0, 12) : undefined;
  return { members, labels, idScope };
}

/** A CloudEvent's data as JSON. Text becomes a string, and other media a string in base64. */
export function dataAsJson(
  bytes: Buffer | null | undefined,
  contentType: string | undefined,
  contentEncoding: string | undefined,
  limits: EventLimits,
): Buffer {
  if (!bytes?.length) return NULL;
  const media = contentType?.split(';')[0]!.trim().toLowerCase() ?? '';
  if (/avro|protobuf/.test(media)) {
    const message = `The data is ${media.slice(0, 60)}, and names no schema. Write it with a schema registry's serializer, or as JSON.`;
    throw new Refusal('invalid', 'unsupported_format', message);
  }
  // curl calls every body a form, unless it is told otherwise.
  const isUnlabelled = media === '' || media === 'application/x-www-form-urlencoded';
  const isText = /^text\/|[/+](xml|yaml)$/.test(media) && media !== 'text/json';
  if (!isUnlabelled && !isText && !/[/+]json$/.test(media)) return jsonString(bytes.toString('base64'));
  const text = plainUtf8(bytes, contentType, contentEncoding, limits.maxEventBytes);
  if (isText && !isUtf8(text))
    throw new Refusal('invalid', 'invalid_encoding', 'The data is not UTF-8. Declare its charset.');
  const isProse = isUnlabelled && !/^\s*[[{"]/.test(text.toString('latin1', 0, 64)) && isUtf8(text);
  if (isText || (isProse && !isJson(text, Infinity))) return jsonString(text.toString());
  splitOrRefuse(text, limits.maxJsonDepth, 0, 0, () => false);
  return trimmed(text);
}

/** Without the space around a JSON value, as it would be inside an envelope. */
export function trimmed(json: Buffer): Buffer {
  let [start, end] = [0, json.length];
  while (start < end && json[start]! <= 0x20) start++;
  while (start < end && json[end - 1]! <= 0x20) end--;
  return end - start === json.length ? json : json.subarray(start, end);
}

/** Undefined if `specversion` is not one of CloudEvents'. The object is then an envelope of Hookyard's. */
export function structuredEnvelope(given: Envelope, limits: EventLimits, path: string): Envelope | undefined {
  const { members, repeated } = given;
  if (!KNOWN_VERSION.test(members.get('specversion')!.toString())) return undefined;
  const text = (name: string): string | null | undefined => attributeValue(members.get(name));
  let data = members.get('data') ?? NULL;
  const name = text('datacontentencoding') === 'base64' ? 'data' : 'data_base64';
  const encoded = name === 'data' || data.equals(NULL) ? text(name) : null;
  if (encoded !== null) {
    if (encoded === undefined || !BASE64.test(encoded))
      throw invalidField(path ? `${path}.${name}` : name, 'Must be a string in base64.');
    const bytes = Buffer.from(encoded, 'base64');
    const media =
      text('datacontenttype') ?? (isJson(bytes, Infinity) ? undefined : 'application/octet-stream');
    data = dataAsJson(bytes, media, undefined, limits);
  }
  const envelope = envelopeOf((each) => members.get(each), data);
  for (const [each, value] of members) {
    if (!OF_THE_FORMAT.has(each) && each !== 'data') envelope.members.set(each, value);
  }
  return { ...envelope, repeated };
}

/** `header` gives an attribute's text, by its name without the prefix. */
export function binaryEnvelope(
  header: (name: string) => string | undefined,
  data: Buffer,
  prefix: string,
): Envelope {
  const version = header('specversion');
  if (version !== undefined && !KNOWN_VERSION.test(version))
    throw invalidField(`${prefix}specversion`, 'Must be 1.0, or 0.3.');
  const attribute = (name: string): Buffer | undefined => {
    const text = /[A-Z]/.test(name) ? undefined : header(name);
    return text === undefined ? undefined : jsonString(text);
  };
  const envelope = envelopeOf(attribute, data, prefix);
  for (const name of AUDIENCE_FIELDS) {
    const json = header(name);
    if (json !== undefined) envelope.members.set(name, Buffer.from(json));
  }
  return envelope;
}
