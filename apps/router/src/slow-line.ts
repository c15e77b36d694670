import type { WebhookEvent } from '#events';
import type { IncomingRecord } from '#kafka';
import { needsRegistry, type AdmissionTerms, type Admitted } from '#sources';

/** In place of a tenant, as the owner of the backlog of records that wait for the schema registry, or have many tenants. */
export const SLOW = 'the slow line';

/** Past this, every record waits. */
const MOST_KEYS = 100_000;

/** Knows which of a partition's records have to wait behind those in that backlog. */
export class SlowLine {
  readonly #keys = new Set<string>();

  /** `isOpen` tells whether any record waits already. Give its event, if it has been read. */
  join({ key }: IncomingRecord, isOpen: boolean, event?: WebhookEvent): void {
    if (!isOpen) this.#keys.clear();
    const keys = event ? [event.key, event.key && key?.toString('latin1')] : [key?.toString('latin1') ?? ''];
    for (const one of keys) if (one !== undefined && this.#keys.size < MOST_KEYS) this.#keys.add(one);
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
