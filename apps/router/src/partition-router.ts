import { setImmediate as nextTurn } from 'node:timers/promises';
import { Backlogs, Triage, type Shares } from '#fairness';
import type { BatchResult, IncomingRecord } from '#kafka';
import { admit, hasSchemas, peekOwner, type AdmissionTerms, type Admitted, type Findings } from '#sources';
import type { Log } from '#telemetry';
import { clock, pause, unlessAborted, type Steps } from '#values';
import { Decoder, type Verdict } from './decoding.js';
import { match, type Routing } from './fan-out.js';
import { Output } from './output.js';
import { REGISTRY, RegistryLine } from './registry-line.js';
import type { Origin } from './rereading.js';
import type { Router } from './router.js';

/** Heartbeats, requests and other partitions get a turn this often. A dozen partitions may each take as long. */
const YIELD_EVERY_MS = 2;
/** One tenant's records in a fetch that are routed before later tenants'. */
const RECORDS_A_TENANT = 64;
/** What a backlog has been routed to is sent at least this often. */
const SEND_EVERY_MS = 100;
const UNTIL_CLOSED_MS = 1000;

/** Routes one partition in order, but for the records that are put off: of tenants over their share, or for the registry. */
export class PartitionRouter {
  readonly #backlogs: Backlogs;
  readonly #decoder: Decoder;
  readonly #line = new RegistryLine();
  /** The id of each tenant that has had a backlog, by its incarnation. */
  readonly #tenants = new Map<string, string>();
  /** Records before this offset have been sent or put off. A batch that failed half way comes again whole. */
  #next = 0;

  constructor(
    private readonly source: Origin,
    private readonly router: Router,
    private readonly shares: Shares,
    log: Log,
  ) {
    this.#decoder = new Decoder(shares, source.holdback.signal);
    this.#backlogs = new Backlogs(
      source.holdback,
      (owner, records) => this.#routeWaiting(owner, records),
      log,
    );
  }

  async route(records: IncomingRecord[]): Promise<BatchResult> {
    if (this.#next === 0) await this.router.takeOver();
    const routing = await this.router.routing();
    const terms = this.router.termsOf(this.source, routing);
    if (!terms) return { done: 0, resumeAt: clock.now() + UNTIL_CLOSED_MS };
    const triage = new Triage(this.#backlogs, RECORDS_A_TENANT);
    let output = new Output();
    const sendBefore = async (offset: number): Promise<void> => {
      await this.router.send(this.source, output);
      triage.passOn();
      this.#next = offset;
      output = new Output();
    };
    let yieldAt = performance.now() + YIELD_EVERY_MS;
    for (const record of records) {
      if (record.offset < this.#next) continue;
      const isLineOpen = triage.mustWait(REGISTRY);
      let waits = isLineOpen
        ? this.#line.holds(record, terms)
        : !hasSchemas(record, terms) && !(await this.#decoder.learnsAtOnce(record, terms));
      const owner = triage.isOvertaking && !isLineOpen && !waits ? peekOwner(record, terms) : undefined;
      if (owner !== undefined && this.#tenants.has(owner) && triage.mustWait(owner))
        triage.putOff(owner, record);
      else if (!waits) {
        let verdict = this.#decoder.decode(record, terms);
        if (verdict instanceof Promise) verdict = await verdict;
        if (this.#isEvent(verdict, record, output)) {
          waits = isLineOpen && this.#line.holdsEvent(record, verdict);
          if (!waits) this.#routeOne(record, verdict, routing, output, triage);
        }
      }
      if (waits) {
        this.#line.join(record, triage.mustWait(REGISTRY));
        triage.putOff(REGISTRY, record);
      }

      if (output.isFull || record === records.at(-1)) await sendBefore(record.offset + 1);
      else if (performance.now() > yieldAt) {
        await nextTurn();
        yieldAt = performance.now() + YIELD_EVERY_MS;
      }
    }
    await this.#backlogs.untilRoom();
  }

  #isEvent(verdict: Verdict, record: IncomingRecord, output: Output): verdict is Admitted {
    if (typeof verdict === 'string') output.skipped.push(verdict);
    else if ('error' in verdict)
      this.router.reject(output, this.source, record, verdict.error, verdict.findings);
    else return true;
    return false;
  }

  #routeOne(
    record: IncomingRecord,
    admitted: Admitted,
    routing: Routing,
    output: Output,
    triage: Triage,
  ): void {
    const { router, source } = this;
    try {
      const { id, incarnation } = admitted.tenant;
      const matched = triage.mustWait(incarnation)
        ? undefined
        : this.shares.tryNow(id, 'routing', match(admitted, routing.snapshot));
      if (!matched) {
        this.#tenants.set(incarnation, id);
        return triage.putOff(incarnation, record);
      }
      triage.charge(incarnation, 1);
      const orderedWithin = triage.isOvertaking ? incarnation : undefined;
      router.fanOut(
        output,
        { source, record, orderedWithin, isUnmarked: triage.mustWait(REGISTRY) },
        admitted,
        matched.value,
        routing,
      );
    } catch (error) {
      router.reject(output, source, record, error, admitted.event);
    }
  }

  async #routeWaiting(owner: string, waiting: IncomingRecord[]): Promise<number> {
    const output = new Output();
    const routing = await this.router.routing();
    const terms = this.router.termsOf(this.source, routing);
    // An earlier record of the same key may be in its tenant's backlog.
    const end = owner === REGISTRY ? this.#backlogs.earliestBesides(owner) : Infinity;
    const records = waiting.filter(({ offset }) => offset < end);
    if (!terms || records.length === 0) {
      await pause(terms ? SEND_EVERY_MS : UNTIL_CLOSED_MS, this.source.holdback.signal);
      return 0;
    }
    await this.#decoder.learn(records[0]!, terms);
    const steps = this.#routeSome(records, owner === REGISTRY ? undefined : owner, output, routing, terms);
    const tenant = this.#tenants.get(owner) ?? `topic ${terms.topic}`;
    const count = await this.shares.run(tenant, 'routing', unlessAborted(this.source.holdback.signal, steps));
    await this.router.send(this.source, output);
    return count;
  }

  /** A record whose schema has left the cache ends the turn. The next begins by asking the registry. */
  *#routeSome(
    records: IncomingRecord[],
    orderedWithin: string | undefined,
    output: Output,
    routing: Routing,
    terms: AdmissionTerms,
  ): Steps<number> {
    const { router, source } = this;
    const until = performance.now() + SEND_EVERY_MS;
    for (const [index, record] of records.entries()) {
      if (!hasSchemas(record, terms)) return index;
      const findings: Findings = {};
      try {
        const admitted = yield* admit(record, terms, findings);
        if (typeof admitted === 'string') output.skipped.push(admitted);
        else {
          const matched = yield* match(admitted, routing.snapshot);
          router.fanOut(
            output,
            { source, record, orderedWithin, isUnmarked: this.#backlogs.has(REGISTRY) },
            admitted,
            matched,
            routing,
          );
        }
      } catch (error) {
        router.reject(output, source, record, error, findings);
      }
      if (output.isFull || performance.now() > until) return index + 1;
      yield;
    }
    return records.length;
  }
}
