import type { Shares } from '#fairness';
import type { IncomingRecord } from '#kafka';
import {
  admit,
  isPlain,
  learnSchemas,
  type AdmissionTerms,
  type Admitted,
  type Findings,
  type Skip,
} from '#sources';
import { sampled } from '#telemetry';
import { atOnce, pause, unlessAborted } from '#values';

/** What a record came to. The error is the record's own, and would only come again. */
export type Verdict = Admitted | Skip | { error: unknown; findings: Findings };

const PATIENCE_MS = 250;

const waiting = new Set<Decoder>();

sampled(
  'hookyard_registry_waiting_partitions',
  'Partitions with records that wait for the schema registry.',
  () => waiting.size,
);

/** Turns one partition's records into events. Until a record has a tenant, its cost is charged to its topic. */
export class Decoder {
  constructor(
    private readonly shares: Shares,
    private readonly signal: AbortSignal,
  ) {
    signal.addEventListener('abort', () => waiting.delete(this));
  }

  /** For a record whose schemas are known. Gives a promise only if it has to wait, which rejects if the partition is given up. */
  decode(record: IncomingRecord, terms: AdmissionTerms): Verdict | Promise<Verdict> {
    const findings: Findings = {};
    const refused = (error: unknown): Verdict => {
      this.signal.throwIfAborted();
      return { error, findings };
    };
    try {
      const steps = admit(record, terms, findings);
      if (!terms.source && isPlain(record)) return atOnce(steps);
      const verdict = this.shares.run(`topic ${terms.topic}`, 'decoding', unlessAborted(this.signal, steps));
      return verdict instanceof Promise ? verdict.catch(refused) : verdict;
    } catch (error) {
      return refused(error);
    }
  }

  /** Tells whether the registry has answered within a moment. */
  learnsAtOnce(record: IncomingRecord, terms: AdmissionTerms): Promise<boolean> {
    const learnt = learnSchemas(record, terms).then(
      () => true,
      () => false,
    );
    return Promise.race([learnt, pause(PATIENCE_MS).then(() => false)]);
  }

  async learn(record: IncomingRecord, terms: AdmissionTerms): Promise<void> {
    try {
      await learnSchemas(record, terms);
      waiting.delete(this);
    } catch (error) {
      if (!this.signal.aborted) waiting.add(this);
      throw error;
    }
  }
}
