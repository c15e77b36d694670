import type { SourceRules } from '#directory';
import {
  binaryEnvelope,
  checkEventSize,
  envelopeIn,
  eventFrom,
  trimmed,
  type Envelope,
  type EventLimits,
  type PublishedEvent,
} from '#events';
import { compileFilter, Survey, type Filter } from '#filter';
import type { IncomingRecord } from '#kafka';
import { invalidFields, parseJson, stringifyJson, type FieldError, type Steps } from '#values';
import { Contents, keyFrame, textOf } from './contents.js';
import { headerOf } from './headers.js';
import { compileMap, type RecordMap } from './map.js';
import { nameOf } from './names.js';
import type { Frame } from './registry/index.js';
import type { Schemas } from './schemas.js';
import { assertCloudEvent, binaryPrefix, valueFrame, valueOf } from './values.js';

export type Skip = 'tombstone' | 'filtered_out';

/** What the reading of a record has found so far. It outlasts a refusal. */
export interface Findings {
  /** JSON. */
  value?: Buffer;
  tenant?: string;
  type?: string;
  id?: string;
  key?: string;
  /** Fields whose template had no value, and which got their defaults. */
  defaulted?: string[];
}

export interface ReadingTerms {
  topic: string;
  /** Absent for a topic that is no source. */
  source: SourceRules | undefined;
  schemas: Schemas;
  limits: EventLimits;
}

const NO_NAMES = new Set(['specversion']);
const compiled = new WeakMap<SourceRules, { map?: RecordMap; filter?: Filter }>();

function rulesOf(source: SourceRules | undefined): { map?: RecordMap; filter?: Filter } {
  if (!source) return {};
  let rules = compiled.get(source);
  if (!rules) {
    const { map, filter } = source;
    rules = { map: map ? compileMap(map) : undefined, filter: filter ? compileFilter(filter) : undefined };
    compiled.set(source, rules);
  }
  return rules;
}

function keyFrameOf(record: IncomingRecord, source: SourceRules | undefined): Frame | undefined {
  const { map } = rulesOf(source);
  return map?.fields.has('key') && !map.usesKey ? undefined : keyFrame(record, map?.usesKey);
}

function framesOf(record: IncomingRecord, source: SourceRules | undefined): Frame[] {
  const frames = [source?.format === 'text' ? undefined : valueFrame(record), keyFrameOf(record, source)];
  return frames.filter((frame) => !!frame);
}

export function needsRegistry(record: IncomingRecord, { source }: ReadingTerms): boolean {
  return (!!source || !!valueFrame(record)) && framesOf(record, source).length > 0;
}

/** Whether the record can be read without `learnSchemas`. */
export function hasSchemas(record: IncomingRecord, { source, schemas }: ReadingTerms): boolean {
  if (!source && !valueFrame(record)) return true;
  return framesOf(record, source).every(({ schemaId }) => schemas.has(schemaId));
}

/** Rejects with RegistryUnavailable, and the record then has to wait. */
export async function learnSchemas(record: IncomingRecord, { source, schemas }: ReadingTerms): Promise<void> {
  for (const { schemaId } of framesOf(record, source)) await schemas.learn(schemaId, record);
}

/** What the record says of itself. With a map that gives the type, only a CloudEvent says anything. */
function ownEnvelope(
  contents: Contents,
  source: SourceRules | undefined,
  map: RecordMap | undefined,
): Envelope {
  const { record, value, limits } = contents;
  const prefix = binaryPrefix(record);
  if (prefix)
    return binaryEnvelope((name) => headerOf(record, prefix + name)?.toString(), trimmed(value), prefix);
  const isCloudEvent = !!source && !!contents.membersOf(value, map?.names ?? NO_NAMES)?.has('specversion');
  if (source?.format === 'cloudevents') assertCloudEvent(isCloudEvent);
  if (isCloudEvent || !map?.fields.has('type')) return envelopeIn(value, limits);
  return { members: new Map([['data', trimmed(value)]]) };
}

function applyMap(
  envelope: Envelope,
  contents: Contents,
  source: SourceRules,
  findings: Findings,
): FieldError[] {
  const errors: FieldError[] = [];
  for (const [field, read] of rulesOf(source).map?.fields ?? []) {
    const json = read(contents);
    if (json) {
      envelope.members.set(field, json);
      (envelope.labels ??= {})[field] = `map.${field}`;
      if (field === 'id') envelope.idScope = undefined;
    } else if (
      field === 'data' ||
      (!envelope.members.has(field) && (field === 'type' || field === 'tenant'))
    ) {
      const message = `${stringifyJson(source.map![field])} has no value in this record. Mend the map, or give a fallback such as {a|'text'}.`;
      errors.push({ field: `map.${field}`, message });
    } else (findings.defaulted ??= []).push(field);
  }
  return errors;
}

/** The event that a producer's record holds. Throws a Refusal that says why, if it holds none. */
export function* readRecord(
  record: IncomingRecord,
  { topic, source, schemas, limits }: ReadingTerms,
  findings: Findings,
): Steps<PublishedEvent | Skip> {
  const isTombstone = (value: Buffer | null): boolean =>
    !!source &&
    (value === null || (value.length === 4 && value.toString() === 'null')) &&
    !binaryPrefix(record);
  if (isTombstone(record.value)) return 'tombstone';
  const format = source?.format ?? 'auto';
  const value = valueOf(record, format, schemas, limits);
  checkEventSize(value, limits);
  if (isTombstone(value)) return 'tombstone';
  findings.value = value;

  const { map, filter } = rulesOf(source);
  const frame = keyFrameOf(record, source);
  const contents = new Contents(
    topic,
    record,
    value,
    format !== 'json' && format !== 'text',
    frame,
    schemas,
    limits,
  );
  const recordKey = (): string | undefined => {
    const text = source || frame ? textOf(contents.key) : undefined;
    const bytes = text === undefined ? record.key : Buffer.from(text);
    return bytes?.length ? nameOf(bytes, limits.maxNameLength) : undefined;
  };
  if (source) {
    yield;
    contents.membersOf(value, map?.names ?? NO_NAMES);
  }
  if (filter) {
    const subject = { key: recordKey(), module: undefined, data: parseJson(value) };
    if (!(yield* filter.matches(new Survey(subject, value.length)))) return 'filtered_out';
  }

  const envelope = ownEnvelope(contents, source, map);
  const errors = source ? applyMap(envelope, contents, source, findings) : [];
  const { members } = envelope;
  findings.tenant = textOf(members.get('tenant'));
  findings.type = textOf(members.get('type'));
  findings.id = textOf(members.get('id'));
  findings.key = textOf(members.get('key'));
  if (errors.length > 0) throw invalidFields(errors);
  const event = eventFrom(envelope, limits);
  event.key ??= recordKey();
  return event;
}
