import { Refusal, stringifyJson, type Json } from '#values';

const MOST_TYPES = 2000;
const MOST_BYTES = 8 * 1024 * 1024;
const MOST_STEPS = 500_000;

export function assertFewTypes(count: number): void {
  if (count > MOST_TYPES)
    throw new Refusal(
      'too_large',
      'too_many_types',
      `It has more than the limit of ${MOST_TYPES} event types. Split it up.`,
    );
}

/** What one file may expand to. A `$ref` of a few bytes can name any amount, as often as it likes. */
export class Budget {
  #bytes = 0;
  #steps = 0;

  /** The value as JSON, counted as part of the catalog. */
  textOf(value: Json | undefined): string {
    const text = stringifyJson(value ?? null);
    if ((this.#bytes += text.length) > MOST_BYTES) this.#refuse(`${MOST_BYTES} bytes`);
    return text;
  }

  /** For places that are looked at, and references that are followed. */
  step(count = 1): void {
    if ((this.#steps += count) > MOST_STEPS) this.#refuse(`${MOST_STEPS} references and members`);
  }

  #refuse(limit: string): never {
    const message = `With a copy of what each type refers to, it has more than the limit of ${limit}. Split it up.`;
    throw new Refusal('too_large', 'document_too_costly', message);
  }
}
