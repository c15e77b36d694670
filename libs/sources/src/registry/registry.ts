import { LRUCache } from 'lru-cache';
import { Refusal } from '#values';
import { compileAvro } from './avro-schema.js';
import { RegistryClient, type RegistrySettings, type StoredSchema } from './client.js';
import { Decoding, Malformed, type Bounds } from './decoding.js';
import type { Frame } from './framing.js';

export type SchemaType = 'Avro' | 'Protobuf' | 'JSON';

export interface Decoder {
  type: SchemaType;
  /** Gives JSON, or throws a Refusal. The JSON of a JSON schema is given unchecked. */
  decode(frame: Frame, bounds: Bounds): Buffer;
}

const MOST_REFERENCES = 200;
const CACHED_CHARACTERS = 8 * 1024 * 1024;

const PLAIN_JSON: Decoder = { type: 'JSON', decode: ({ body }) => body };

function decoderOf(type: SchemaType, read: (decoding: Decoding, frame: Frame) => void): Decoder {
  return {
    type,
    decode(frame, bounds) {
      const decoding = new Decoding(frame.body, bounds);
      try {
        read(decoding, frame);
        return decoding.finish();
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

/** Gives decoders for the schemas of a registry. A schema never changes under its id, so each is fetched once. */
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

  cached(schemaId: string): Decoder | undefined {
    return this.#client ? this.#decoders.get(schemaId) : PLAIN_JSON;
  }

  /** Asks the registry. Throws a Refusal if it has no such schema, and RegistryUnavailable if it cannot tell. */
  fetch(schemaId: string): Promise<Decoder> {
    let fetching = this.#fetching.get(schemaId);
    if (!fetching) {
      fetching = this.#fetch(schemaId).finally(() => this.#fetching.delete(schemaId));
      this.#fetching.set(schemaId, fetching);
    }
    return fetching;
  }

  async check(): Promise<void> {
    await this.#client?.check();
  }

  async close(): Promise<void> {
    await this.#client?.close();
  }

  async #fetch(schemaId: string): Promise<Decoder> {
    const stored = await this.#client!.schemaAt(
      `/schemas/${schemaId.includes('-') ? 'guids' : 'ids'}/${schemaId}`,
    );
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
      this.#decoders.set(schemaId, decoder, { size: Math.min(size, CACHED_CHARACTERS) });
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
    if (type === 'JSON') return PLAIN_JSON;
    if (type !== 'AVRO' && type !== 'PROTOBUF') throw new Error(`its type is ${type}`);
    await this.#collect(stored, references, new Set());
    if (type === 'AVRO') return decoderOf('Avro', compileAvro(stored.schema, [...references.values()]));
    const { compileProtobuf } = await import('./protobuf-schema.js');
    return decoderOf('Protobuf', compileProtobuf(stored.schema, references));
  }

  /** Each comes after those that it refers to. */
  async #collect(stored: StoredSchema, found: Map<string, string>, seen: Set<string>): Promise<void> {
    for (const { name, subject, version } of stored.references ?? []) {
      if (seen.has(name)) continue;
      if (seen.add(name).size > MOST_REFERENCES) throw new Error(`it has over ${MOST_REFERENCES} references`);
      const path = `/subjects/${encodeURIComponent(subject)}/versions/${Number(version)}`;
      const referred =
        (await this.#client!.schemaAt(path)) ?? (await this.#client!.schemaAt(`${path}?deleted=true`));
      if (!referred)
        throw new Error(`it refers to version ${version} of ${subject}, which the registry lacks`);
      await this.#collect(referred, found, seen);
      found.set(name, referred.schema);
    }
  }
}
