import { attributeValue, jsonString, splitOrRefuse, trimmed, type EventLimits } from '#events';
import type { IncomingRecord } from '#kafka';
import { isJson, Refusal } from '#values';
import { headerOf } from './headers.js';
import { nameOf } from './names.js';
import { frameOf, type Frame } from './registry/index.js';
import type { Schemas } from './schemas.js';
import { connectName, unquoted, unwrapped } from './wrappings.js';

/** Keys and headers longer than this are not looked into. */
const LONGEST_PART = 64 * 1024;
export const NULL = Buffer.from('null');

export function keyFrame(record: IncomingRecord): Frame | undefined {
  if (!record.key || record.key.length > LONGEST_PART) return undefined;
  const frame = frameOf('key', record.key, headerOf(record, '__key_schema_id'));
  return frame?.schemaId === '0' ? undefined : frame;
}

/** Converters write a key or a header as bare text, as JSON, or as JSON in Connect's envelope. */
function partAsJson(bytes: Buffer, maxLength: number): Buffer {
  const opens = bytes[0] === 0x22 || bytes[0] === 0x7b || bytes[0] === 0x5b;
  if (opens && bytes.length <= LONGEST_PART && isJson(bytes)) return unwrapped(trimmed(bytes));
  return jsonString(nameOf(bytes, maxLength));
}

/** What a map's placeholders read from one record. Each part is JSON, and is worked out once. */
export class Contents {
  #key?: Buffer | null;
  readonly #members = new Map<Buffer, Map<string, Buffer> | undefined>();

  constructor(
    readonly topic: string,
    readonly record: IncomingRecord,
    readonly value: Buffer,
    private readonly registeredName: string | undefined,
    /** Whether a string that holds JSON counts as that JSON. */
    readonly unquotes: boolean,
    private readonly keyFrame: Frame | undefined,
    private readonly schemas: Schemas,
    readonly limits: EventLimits,
  ) {}

  get key(): Buffer | undefined {
    const { key } = this.record;
    this.#key ??= key?.length ? (this.#decodedKey() ?? partAsJson(key, this.limits.maxNameLength)) : null;
    return this.#key ?? undefined;
  }

  get schemaName(): Buffer | undefined {
    const {
      registeredName: name,
      record: { value },
    } = this;
    return name === undefined ? (value ? connectName(trimmed(value)) : undefined) : jsonString(name);
  }

  header(name: string): Buffer | undefined {
    const bytes = headerOf(this.record, name);
    return bytes?.length ? partAsJson(bytes, LONGEST_PART) : undefined;
  }

  /** Throws a Refusal if it is not JSON. `names` are the members that anyone will ask for. */
  membersOf(json: Buffer, names: ReadonlySet<string>): Map<string, Buffer> | undefined {
    if (!this.#members.has(json)) {
      const inner = this.unquotes ? unquoted(json) : json;
      const parts = splitOrRefuse(inner, this.limits.maxJsonDepth, 1, 1000, (name) => names.has(name));
      const items =
        parts.kind === 'array' ? parts.items.map((item, at) => [String(at), item] as const) : undefined;
      this.#members.set(json, parts.kind === 'object' ? parts.members : items && new Map(items));
    }
    return this.#members.get(json);
  }

  /** A key that cannot be decoded still gives order, by its bytes. */
  #decodedKey(): Buffer | undefined {
    const frame = this.keyFrame;
    try {
      const json = frame && this.schemas.decoderOf(frame).decode(frame, this.limits).json;
      return json && isJson(json) ? trimmed(json) : undefined;
    } catch (error) {
      if (error instanceof Refusal) return undefined;
      throw error;
    }
  }
}

/** A string's own text, and else the JSON as it was written. Null and the empty string have none. */
export function textOf(json: Buffer | undefined): string | undefined {
  if (!json || json.equals(NULL)) return undefined;
  return (json[0] === 0x22 ? attributeValue(json) : trimmed(json).toString()) || undefined;
}
