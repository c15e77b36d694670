import type { IncomingRecord } from '#kafka';
import { needsRegistry, type AdmissionTerms, type Admitted } from '#sources';

/** In place of a tenant, as the owner of the backlog that waits for the schema registry. */
export const REGISTRY = 'the registry';

/** Past this, every record waits. */
const MOST_KEYS = 100_000;

/** Knows which of a partition's records have to wait behind those that wait for the schema registry. */
export class RegistryLine {
  readonly #keys = new Set<string>();

  /** `isOpen` tells whether any record waits already. */
  join({ key }: IncomingRecord, isOpen: boolean): void {
    if (!isOpen) this.#keys.clear();
    if (this.#keys.size < MOST_KEYS) this.#keys.add(key?.toString('latin1') ?? '');
  }

  /** A framed record's key is not known until it is read, so all of those keep their order. */
  holds(record: IncomingRecord, terms: AdmissionTerms): boolean {
    const sharesKey = !!record.key?.length && this.#keys.has(record.key.toString('latin1'));
    return sharesKey || this.#keys.size === MOST_KEYS || needsRegistry(record, terms);
  }

  /** An event may name its key in its value alone, and so may one of those that wait. */
  holdsEvent(record: IncomingRecord, { event }: Admitted): boolean {
    return (
      event.key !== undefined && (this.#keys.has(event.key) || (!record.key?.length && this.#keys.has('')))
    );
  }
}
