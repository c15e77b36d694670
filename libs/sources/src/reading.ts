import type { SourceRules } from '#directory';
import {
  AUDIENCE_FIELDS,
  binaryEnvelope,
  checkEventSize,
  envelopeIn,
  eventFrom,
  trimmed,
  type Envelope,
  type EventLimits,
  type PublishedEvent,
} from '#events';
import type { IncomingRecord } from '#kafka';
import { invalidFields, stringifyJson, type FieldError, type Steps } from '#values';
import { Contents, keyFrame, NULL, textOf } from './contents.js';
import { compileRecordFilter, type RecordFilter } from './filtering.js';
import { headerOf } from './headers.js';
import { compileMap, type RecordMap } from './map.js';
import { nameOf } from './names.js';
import type { Frame } from './registry/index.js';
import type { Schemas } from './schemas.js';
import { assertCloudEvent, binaryPrefix, valueFrame, valueOf } from './values.js';
import { hasNoValue } from './wrappings.js';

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
const compiled = new WeakMap<SourceRules, { map?: RecordMap; filter?: RecordFilter }>();

function rulesOf(source: SourceRules | undefined): { map?: RecordMap; filter?: RecordFilter } {
  if (!source) return {};
  let rules = compiled.get(source);
  if (!rules) {
    const { map, filter } = source;
    rules = {
      map: map ? compileMap(map) : undefined,
      filter: filter ? compileRecordFilter(filter) : undefined,
    };
    compiled.set(source, rules);
  }
  return rules;
}

/** A number's bytes often begin with a zero too, so a key counts as framed only beside a framed value, or if the map reads it. */
function keyFrameOf(record: IncomingRecord, source: SourceRules | undefined): Frame | undefined {
  const { map } = rulesOf(source);
  const frame = map?.fields.has('key') && !map.usesKey ? undefined : keyFrame(record);
  return frame && (map?.usesKey || valueFrame(record, source?.format)) ? frame : undefined;
}

function framesOf(record: IncomingRecord, source: SourceRules | undefined): Frame[] {
  return [valueFrame(record, source?.format), keyFrameOf(record, source)].filter((frame) => !!frame);
}

export function needsRegistry(record: IncomingRecord, { source }: ReadingTerms): boolean {
  return framesOf(record, source).length > 0;
}

/** Whether the record can be read without `learnSchemas`. */
export function hasSchemas(record: IncomingRecord, { source, schemas }: ReadingTerms): boolean {
  return framesOf(record, source).every((frame) => schemas.has(frame));
}

/** Rejects with RegistryUnavailable, and the record then has to wait. */
export async function learnSchemas(record: IncomingRecord, { source, schemas }: ReadingTerms): Promise<void> {
  for (const frame of framesOf(record, source)) await schemas.learn(frame, record);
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
    const json = read(contents) ?? (field === 'data' && contents.value.equals(NULL) ? NULL : undefined);
    if (json) {
      envelope.members.set(field, json);
      (envelope.labels ??= {})[field] = `map.${field}`;
      if (field === 'id') envelope.idScope = undefined;
    } else if (
      field === 'data' ||
      (!envelope.members.has(field) && ['type', 'tenant', ...AUDIENCE_FIELDS].includes(field))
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
  if (source && hasNoValue(record.value) && !binaryPrefix(record)) return 'tombstone';
  const format = source?.format ?? 'auto';
  const { json: value, name } = valueOf(record, format, schemas, limits);
  checkEventSize(value, limits);
  findings.value = value;

  const { map, filter } = rulesOf(source);
  const frame = keyFrameOf(record, source);
  const contents = new Contents(
    topic,
    record,
    value,
    name,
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
  if (filter && !(yield* filter(contents, recordKey()))) return 'filtered_out';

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
