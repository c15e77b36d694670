import { setImmediate as nextTurn } from 'node:timers/promises';
import { MANY, type WebhookEvent } from '#events';
import { Backlogs, Triage, type Shares } from '#fairness';
import type { BatchResult, IncomingRecord } from '#kafka';
import { admit, hasSchemas, peekOwner, type AdmissionTerms, type Admitted, type Findings } from '#sources';
import type { Log } from '#telemetry';
import { clock, pause, together, unlessAborted, type Steps } from '#values';
import { inParts, matchMember, restAfter, TENANTS_AT_ONCE } from './audiences.js';
import { Decoder, type Verdict } from './decoding.js';
import { check, checkAndMatch, isForLater, matchIfDue, type Matched, type Routing } from './fan-out.js';
import { Output } from './output.js';
import type { Origin } from './rereading.js';
import type { Router } from './router.js';
import { SLOW, SlowLine } from './slow-line.js';

/** Heartbeats, requests and other partitions get a turn this often. A dozen partitions may each take as long. */
const YIELD_EVERY_MS = 2;
/** One tenant's records in a fetch that are routed before later tenants'. */
const RECORDS_A_TENANT = 64;
/** What a backlog has been routed to is sent at least this often. */
const SEND_EVERY_MS = 100;
const UNTIL_CLOSED_MS = 1000;
/** A backlog's events that are matched together, so that their downgrades share a trip to the sandbox. */
const TOGETHER = { events: 32, bytes: 64 * 1024 };

/** Routes one partition in order, but for the records that are put off: of tenants over their share, or in the slow line. */
export class PartitionRouter {
  readonly #backlogs: Backlogs;
  readonly #decoder: Decoder;
  readonly #line = new SlowLine();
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
      const isLineOpen = triage.mustWait(SLOW);
      let waits = isLineOpen
        ? this.#line.holds(record, terms)
        : !hasSchemas(record, terms) && !(await this.#decoder.learnsAtOnce(record, terms));
      let event: WebhookEvent | undefined;
      const owner = triage.isOvertaking && !isLineOpen && !waits ? peekOwner(record, terms) : undefined;
      if (owner !== undefined && this.#tenants.has(owner) && triage.mustWait(owner))
        triage.putOff(owner, record);
      else if (!waits) {
        let verdict = this.#decoder.decode(record, terms);
        if (verdict instanceof Promise) verdict = await verdict;
        if (this.#isEvent(verdict, record, output)) {
          ({ event } = verdict);
          waits =
            (isLineOpen && this.#line.holdsEvent(record, verdict)) ||
            !this.#routeNow(record, verdict, routing, output, triage);
        }
      }
      if (waits) {
        this.#line.join(record, triage.mustWait(SLOW), event);
        triage.putOff(SLOW, record);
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

  /** Gives false if the record has to go to the slow line. */
  #routeNow(
    record: IncomingRecord,
    admitted: Admitted,
    routing: Routing,
    output: Output,
    triage: Triage,
  ): boolean {
    const { router, source } = this;
    try {
      const { id, incarnation } = admitted.tenant;
      const matched = admitted.audience
        ? this.#matchAllNow(admitted, routing, triage)
        : triage.mustWait(incarnation)
          ? undefined
          : this.shares.tryNow(id, 'routing', checkAndMatch(admitted, routing))?.value;
      if (!matched) {
        if (admitted.audience) return false;
        this.#tenants.set(incarnation, id);
        triage.putOff(incarnation, record);
        return true;
      }
      triage.charge(incarnation, admitted.audience?.length ?? 1);
      const orderedWithin = triage.isOvertaking ? incarnation : undefined;
      router.fanOut(
        output,
        { source, record, orderedWithin, isUnmarked: triage.mustWait(SLOW) },
        admitted,
        matched,
        routing,
      );
      if (admitted.missing) router.reject(output, source, record, admitted.missing, admitted.event);
    } catch (error) {
      router.reject(output, source, record, error, admitted.event);
    }
    return true;
  }

  /** Gives nothing if the audience is large, or any of it has to wait. */
  #matchAllNow(admitted: Admitted, routing: Routing, triage: Triage): Matched[] | undefined {
    const audience = isForLater(admitted) ? [] : admitted.audience!;
    if (
      audience.length > TENANTS_AT_ONCE ||
      [MANY, ...admitted.audience!].some(({ incarnation }) => triage.mustWait(incarnation))
    )
      return undefined;
    if (!this.shares.tryNow(`topic ${this.source.topic}`, 'routing', check(admitted, routing)))
      return undefined;
    const all: Matched[] = [];
    for (const tenant of audience) {
      const matched = this.shares.tryNow(tenant.id, 'routing', matchMember(tenant, admitted, routing));
      if (!matched) return undefined;
      all.push(...matched.value);
    }
    return all;
  }

  async #routeWaiting(owner: string, waiting: IncomingRecord[]): Promise<number> {
    const output = new Output();
    const routing = await this.router.routing();
    const terms = this.router.termsOf(this.source, routing);
    // An earlier record of the same key may be in its tenant's backlog.
    const end = owner === SLOW ? this.#backlogs.earliestBesides(owner) : Infinity;
    const records = waiting.filter(({ offset }) => offset < end);
    if (!terms || records.length === 0) {
      await pause(terms ? SEND_EVERY_MS : UNTIL_CLOSED_MS, this.source.holdback.signal);
      return 0;
    }
    await this.#decoder.learn(records[0]!, terms);
    if (owner === SLOW) return this.#routeSlow(records, routing, terms);
    const steps = this.#routeSome(records, owner, output, routing, terms);
    const tenant = this.#tenants.get(owner)!;
    const count = await this.shares.run(tenant, 'routing', unlessAborted(this.source.holdback.signal, steps));
    await this.router.send(this.source, output);
    return count;
  }

  /** Each tenant pays for its own matching. A large audience is sent in parts, and begun again after a failure. */
  async #routeSlow(records: IncomingRecord[], routing: Routing, terms: AdmissionTerms): Promise<number> {
    const { router, source } = this;
    const { signal } = source.holdback;
    const run = <Result>(payer: string, steps: Steps<Result>): Result | Promise<Result> =>
      this.shares.run(payer, 'routing', unlessAborted(signal, steps));
    const until = performance.now() + SEND_EVERY_MS;
    let [output, count] = [new Output(), 0];
    for (const record of records) {
      if (!hasSchemas(record, terms) || output.isFull || (count > 0 && performance.now() > until)) break;
      count++;
      const admitted = await this.#decoder.decode(record, terms);
      if (!this.#isEvent(admitted, record, output)) continue;
      const { audience, tenant, event, missing } = admitted;
      const parts = audience && !isForLater(admitted) ? inParts(audience, routing) : [undefined];
      for (const [place, part] of parts.entries()) {
        const startedAt = performance.now();
        try {
          const matched = part ? [] : await run(tenant.id, checkAndMatch(admitted, routing));
          if (part && place === 0) await run(`topic ${terms.topic}`, check(admitted, routing));
          for (const member of part ?? [])
            matched.push(...(await run(member.id, matchMember(member, admitted, routing))));
          router.fanOut(output, { source, record, isUnmarked: true }, admitted, matched, routing);
          if (missing && place === 0) router.reject(output, source, record, missing, event);
        } catch (error) {
          signal.throwIfAborted();
          router.reject(output, source, record, error, event);
          break;
        }
        if (parts.length === 1) break;
        await router.send(source, output);
        output = new Output();
        await pause(restAfter(performance.now() - startedAt), signal);
      }
    }
    await router.send(source, output);
    return count;
  }

  /** A record whose schema has left the cache ends the turn. The next begins by asking the registry. */
  *#routeSome(
    records: IncomingRecord[],
    orderedWithin: string,
    output: Output,
    routing: Routing,
    terms: AdmissionTerms,
  ): Steps<number> {
    const { router, source } = this;
    const until = performance.now() + SEND_EVERY_MS;
    let count = 0;
    const mayGoOn = (): boolean =>
      count < records.length &&
      hasSchemas(records[count]!, terms) &&
      !output.isFull &&
      (count === 0 || performance.now() < until);
    while (mayGoOn()) {
      const checked: [IncomingRecord, Admitted][] = [];
      for (let bytes = 0; checked.length < TOGETHER.events && bytes < TOGETHER.bytes && mayGoOn(); yield) {
        const [record, findings]: [IncomingRecord, Findings] = [records[count++]!, {}];
        try {
          const admitted = yield* admit(record, terms, findings);
          if (typeof admitted === 'string') output.skipped.push(admitted);
          else {
            yield* check(admitted, routing);
            checked.push([record, admitted]);
            bytes += admitted.event.data.length;
          }
        } catch (error) {
          router.reject(output, source, record, error, findings);
        }
      }
      const outcomes = yield* together(checked.map(([, admitted]) => matchIfDue(admitted, routing)));
      for (const [place, [record, admitted]] of checked.entries()) {
        try {
          const reading = { source, record, orderedWithin, isUnmarked: this.#backlogs.has(SLOW) };
          router.fanOut(output, reading, admitted, outcomes[place]!(), routing);
        } catch (error) {
          router.reject(output, source, record, error, admitted.event);
        }
        yield;
      }
    }
    return count;
  }
}
