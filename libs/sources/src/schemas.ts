import type { IncomingRecord } from '#kafka';
import { clock, pause, Refusal } from '#values';
import { RegistryUnavailable, type Decoder, type Registry } from './registry/index.js';

/** A registry's other nodes may hear of a new schema after the first record that uses it. */
const REPLICATION_MS = 1000;

/** The registry's answers for one batch of records. That a schema is unknown is believed for no longer. */
export class Schemas {
  readonly #answers = new Map<string, Decoder | Refusal>();

  constructor(readonly registry: Registry) {}

  has(schemaId: string): boolean {
    const answer = this.#answers.get(schemaId) ?? this.registry.cached(schemaId);
    if (answer) this.#answers.set(schemaId, answer);
    return !!answer;
  }

  /** For an id that has been learnt. Throws the Refusal that the registry's answer came to. */
  decoderOf(schemaId: string): Decoder {
    const answer = this.#answers.get(schemaId)!;
    if (answer instanceof Refusal) throw answer;
    return answer;
  }

  /** Rejects with RegistryUnavailable. */
  async learn(schemaId: string, { timestamp }: IncomingRecord): Promise<void> {
    if (this.has(schemaId)) return;
    const ask = (): Promise<Decoder | Refusal> =>
      this.registry.fetch(schemaId).catch((error: unknown) => {
        if (error instanceof Refusal && !(error instanceof RegistryUnavailable)) return error;
        throw error;
      });
    let answer = await ask();
    const age = clock.now() - timestamp;
    if (answer instanceof Refusal && age >= 0 && age < REPLICATION_MS) {
      await pause(REPLICATION_MS - age);
      answer = await ask();
    }
    this.#answers.set(schemaId, answer);
  }
}
