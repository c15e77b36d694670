/* Structured CloudEvents as converters write them: their data may be wrapped or framed, as a record's value may. */
import { createHash } from 'node:crypto';
import { attributeValue, jsonString, trimmed } from '#events';
import { isJson, splitJson } from '#values';
import { frameOf, type Frame } from './registry/index.js';
import { connectPayload, DEEPEST, unquoted } from './wrappings.js';

type Members = Map<string, Buffer>;

const MOST_ATTRIBUTES = 200;
/** How a registry's framing opens, in base64. */
const FRAMED = '"AA';
const DEBEZIUM = '/debezium/';

/** Undefined unless it is a CloudEvent that has one of the marks somewhere. */
function membersIn(json: Buffer, ...marks: string[]): Members | undefined {
  if (!json.includes('"specversion"') || !marks.some((mark) => json.includes(mark)) || !isJson(json))
    return undefined;
  let count = 0;
  const parts = splitJson(json, DEEPEST, 0, () => ++count <= MOST_ATTRIBUTES);
  const isWhole = parts.kind === 'object' && parts.repeated === undefined && count <= MOST_ATTRIBUTES;
  return isWhole && parts.members.has('specversion') ? parts.members : undefined;
}

/** Debezium puts base64 in `data`, where the format has `data_base64`. */
export function frameInside(json: Buffer, mayBeFramed: (media: string) => boolean): Frame | undefined {
  const members = membersIn(json, FRAMED);
  const text = (name: string): string => attributeValue(members!.get(name)) ?? '';
  if (!members) return undefined;
  const media = text('datacontenttype');
  const encoded = text('data_base64') || (/avro|proto/i.test(media) ? text('data') : '');
  const frame = mayBeFramed(media) ? frameOf('value', Buffer.from(encoded, 'base64')) : undefined;
  return frame && { ...frame, isInside: true };
}

/** Debezium makes an id of the position in the database's log, which the rows of a snapshot or a statement share. */
function idOfRow(members: Members, key: Buffer | null): Buffer | undefined {
  const [id, source] = [attributeValue(members.get('id')), attributeValue(members.get('source'))];
  if (!id?.startsWith('name:') || !source?.startsWith(DEBEZIUM)) return undefined;
  const hash = createHash('sha256')
    .update(id)
    .update(key ?? '');
  for (const name of ['iodebeziumschema', 'iodebeziumtable', 'iodebeziumop', 'data'])
    hash.update(members.get(name) ?? '');
  return jsonString(`${id.slice(0, 160)};row:${hash.digest('hex').slice(0, 24)}`);
}

/** With plain JSON as its data, and an id of its own. `decoded` is the data, if that was framed. Other JSON is given back. */
export function openedCloudEvent(json: Buffer, key: Buffer | null, decoded?: Buffer): Buffer {
  const members = decoded ? membersIn(json, FRAMED) : membersIn(json, '"payload"', DEBEZIUM);
  if (!members) return json;
  const payload = members.has('data') && !decoded ? connectPayload(trimmed(members.get('data')!)) : undefined;
  if (payload) members.set('data', unquoted(payload));
  if (decoded) {
    members.set('data', decoded).set('datacontenttype', jsonString('application/json'));
    for (const name of ['data_base64', 'datacontentencoding']) members.delete(name);
  }
  const id = idOfRow(members, key);
  if (id) members.set('id', id);
  if (!id && !payload && !decoded) return json;
  const parts = [...members].flatMap(([name, value], at) => [
    Buffer.from(`${at === 0 ? '{' : ','}${JSON.stringify(name)}:`),
    value,
  ]);
  return Buffer.concat([...parts, Buffer.from('}')]);
}
