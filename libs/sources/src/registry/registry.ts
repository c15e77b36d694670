import { LRUCache } from 'lru-cache';
import { Refusal } from '#values';
import { compileAvro } from './avro-schema.js';
import { RegistryClient, type RegistrySettings, type StoredSchema } from './client.js';
import { Decoding, Malformed, type Bounds } from './decoding.js';
import { refuseEncrypted } from './encryption.js';
import { schemaPath, type Frame } from './framing.js';

export type SchemaType = 'Avro' | 'Protobuf' | 'JSON';

export interface Decoded {
  json: Buffer;
  /** Of the record or message, with its namespace, or a JSON schema's title. */
  name?: string;
}

export interface Decoder {
  type: SchemaType;
  /** Throws a Refusal. The JSON of a JSON schema is given unchecked. */
  decode(frame: Frame, bounds: Bounds): Decoded;
}

const MOST_REFERENCES = 200;
const CACHED_CHARACTERS = 8 * 1024 * 1024;

const jsonDecoder = (name?: string): Decoder => ({
  type: 'JSON',
  decode: ({ body }) => ({ json: body, name }),
});
const PLAIN_JSON = jsonDecoder();

function titleOf(schema: string): string | undefined {
  const { title } = Object(JSON.parse(schema)) as { title?: unknown };
  return typeof title === 'string' ? title : undefined;
}

/** A reference that names no context is in that of the schema which has it. */
function inContext(subject: string, parent: string | undefined): string {
  return subject.startsWith(':.') ? subject : (/^:\.[^:]*:/.exec(parent ?? '')?.[0] ?? '') + subject;
}

function decoderOf(
  type: SchemaType,
  read: (decoding: Decoding, frame: Frame) => string | undefined,
): Decoder {
  return {
    type,
    decode(frame, bounds) {
      const decoding = new Decoding(frame.body, bounds);
      try {
        const name = read(decoding, frame);
        return { json: decoding.finish(), name };
      } catch (error) {
        if (!(error instanceof Malformed)) throw error;
        const isJson = /^\s*\{\s*"/.test(frame.body.toString('latin1', 0, 64));
        const cause = isJson ? 'it holds JSON' : `${error.message}${error.place && `, in ${error.place}`}`;
        const message = `The record is framed as ${type} of the schema ${frame.schemaId}, but ${cause}. Check its producer's serializer.`;
        throw new Refusal('invalid', `invalid_${type.toLowerCase()}`, message);
      }
    },
  };
}

/** Gives decoders for the schemas of a registry. A schema never changes under its id, so each is fetched once for a topic. */
export class Registry {
  readonly #client: RegistryClient | undefined;
  readonly #decoders = new LRUCache<string, Decoder>({ max: 2000, maxSize: CACHED_CHARACTERS });
  readonly #fetching = new Map<string, Promise<Decoder>>();

  constructor(settings: RegistrySettings) {
    const url = settings.schemaRegistryUrl;
    this.#client = url === undefined ? undefined : new RegistryClient(url, settings);
  }

  get isConfigured(): boolean {
    return this.#client !== undefined;
  }

  /** By `schemaPath`. */
  cached(path: string): Decoder | undefined {
    return this.#client ? this.#decoders.get(path) : PLAIN_JSON;
  }

  /** Asks the registry. Throws a Refusal if it has no such schema, and RegistryUnavailable if it cannot tell. */
  fetch(frame: Frame, topic: string): Promise<Decoder> {
    const path = schemaPath(frame, topic);
    let fetching = this.#fetching.get(path);
    if (!fetching) {
      fetching = this.#fetch(frame.schemaId, path).finally(() => this.#fetching.delete(path));
      this.#fetching.set(path, fetching);
    }
    return fetching;
  }

  async check(): Promise<void> {
    await this.#client?.check();
  }

  async close(): Promise<void> {
    await this.#client?.close();
  }

  async #fetch(schemaId: string, path: string): Promise<Decoder> {
    // Some registries look in that subject alone, though a producer may name its subjects after its records.
    const [anywhere, subject] = path.split('?');
    const stored =
      (await this.#client!.schemaAt(path)) ?? (subject && (await this.#client!.schemaAt(anywhere!)));
    if (!stored) {
      const message = `The schema registry has no schema with the id ${schemaId}. Check that the producer uses the same registry.`;
      throw new Refusal('invalid', 'unknown_schema', message);
    }
    const references = new Map<string, string>();
    try {
      const decoder = await this.#compile(stored, references);
      const size = [...references.values()].reduce(
        (sum, text) => sum + text.length,
        stored.schema.length + 1,
      );
      this.#decoders.set(path, decoder, { size: Math.min(size, CACHED_CHARACTERS) });
      return decoder;
    } catch (error) {
      if (error instanceof Refusal) throw error;
      const cause = (error as Error).message.slice(0, 300).replace(/\.$/, '');
      const message = `The schema ${schemaId} cannot be used: ${cause}. Mend it in the registry.`;
      throw new Refusal('invalid', 'unusable_schema', message);
    }
  }

  async #compile(stored: StoredSchema, references: Map<string, string>): Promise<Decoder> {
    const type = (stored.schemaType ?? 'AVRO').toUpperCase();
    if (!['AVRO', 'PROTOBUF', 'JSON'].includes(type)) throw new Error(`its type is ${type}`);
    if (type !== 'JSON' || stored.ruleSet) await this.#collect(stored, references, new Set());
    refuseEncrypted(stored, [...references.values()]);
    if (type === 'JSON') return jsonDecoder(titleOf(stored.schema));
    if (type === 'AVRO') return decoderOf('Avro', compileAvro(stored.schema, [...references.values()]));
    const { compileProtobuf } = await import('./protobuf-schema.js');
    return decoderOf('Protobuf', compileProtobuf(stored.schema, references));
  }

  /** Each comes after those that it refers to. */
  async #collect(stored: StoredSchema, found: Map<string, string>, seen: Set<string>): Promise<void> {
    for (const { name, subject: given, version } of stored.references ?? []) {
      const subject = inContext(given, stored.subject);
      if (seen.has(name)) continue;
      if (seen.add(name).size > MOST_REFERENCES) throw new Error(`it has over ${MOST_REFERENCES} references`);
      const path = `/subjects/${encodeURIComponent(subject)}/versions/${Number(version)}`;
      const referred =
        (await this.#client!.schemaAt(path)) ?? (await this.#client!.schemaAt(`${path}?deleted=true`));
      if (!referred)
        throw new Error(`it refers to version ${version} of ${subject}, which the registry lacks`);
      await this.#collect({ ...referred, subject }, found, seen);
      found.set(name, referred.schema);
    }
  }
}
