import type { IncomingRecord } from '#kafka';
import { clock, pause, Refusal } from '#values';
import {
  RegistryUnavailable,
  schemaPath,
  type Decoder,
  type Frame,
  type Registry,
} from './registry/index.js';

/** A registry's other nodes may hear of a new schema after the first record that uses it. */
const REPLICATION_MS = 1000;

const keyOf = ({ part, schemaId }: Frame): string => part + schemaId;

/** The registry's answers for one batch of a topic's records. That a schema is unknown is believed for no longer. */
export class Schemas {
  readonly #answers = new Map<string, Decoder | Refusal>();

  constructor(
    readonly registry: Registry,
    private readonly topic: string,
  ) {}

  has(frame: Frame): boolean {
    if (this.#answers.has(keyOf(frame))) return true;
    const answer = this.registry.cached(schemaPath(frame, this.topic));
    if (answer) this.#answers.set(keyOf(frame), answer);
    return !!answer;
  }

  /** For an id that has been learnt. Throws the Refusal that the registry's answer came to. */
  decoderOf(frame: Frame): Decoder {
    const answer = this.#answers.get(keyOf(frame))!;
    if (answer instanceof Refusal) throw answer;
    return answer;
  }

  /** Rejects with RegistryUnavailable. */
  async learn(frame: Frame, { timestamp }: IncomingRecord): Promise<void> {
    if (this.has(frame)) return;
    const ask = (): Promise<Decoder | Refusal> =>
      this.registry.fetch(frame, this.topic).catch((error: unknown) => {
        if (error instanceof Refusal && !(error instanceof RegistryUnavailable)) return error;
        throw error;
      });
    let answer = await ask();
    const age = clock.now() - timestamp;
    if (answer instanceof Refusal && age >= 0 && age < REPLICATION_MS) {
      await pause(REPLICATION_MS - age);
      answer = await ask();
    }
    this.#answers.set(keyOf(frame), answer);
  }
}
