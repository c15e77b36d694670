import type { IncomingRecord } from '#kafka';
import type { Backlogs } from './backlogs.js';

/** Sorts the records of one fetch into those to handle now, and those that go to their tenant's backlog. */
export class Triage {
  readonly #spent = new Map<string, number>();
  readonly #putOff = new Map<string, IncomingRecord[]>();

  /** `share` is the cost that each tenant may cause in this fetch without waiting. */
  constructor(
    private readonly backlogs: Backlogs,
    private readonly share: number,
  ) {}

  /** Whether a record that is handled now leaves ahead of earlier ones. Offsets then rise only within each tenant. */
  get isOvertaking(): boolean {
    return this.#putOff.size > 0 || !this.backlogs.isEmpty;
  }

  mustWait(owner: string): boolean {
    return this.#putOff.has(owner) || this.backlogs.has(owner) || (this.#spent.get(owner) ?? 0) >= this.share;
  }

  charge(owner: string, cost: number): void {
    this.#spent.set(owner, (this.#spent.get(owner) ?? 0) + cost);
  }

  putOff(owner: string, record: IncomingRecord): void {
    const records = this.#putOff.get(owner);
    if (records) records.push(record);
    else this.#putOff.set(owner, [record]);
  }

  /** Call it once all that was not put off is finished. */
  passOn(): void {
    for (const [owner, records] of this.#putOff) this.backlogs.add(owner, records);
    this.#putOff.clear();
  }
}
