import { Injectable } from '@nestjs/common';
import { isPulled } from '#destinations';
import { Directory, type Subscription } from '#directory';
import type { DowngradeFailure } from '#events';
import { Shares } from '#fairness';
import { Database, isDatabaseAway } from '#postgres';
import { Settings } from '#settings';
import { Log } from '#telemetry';
import { clock, oneStep } from '#values';
import { receiptOf } from '../delivery-ids.js';
import { isErased } from '../intake/erased.js';
import { Ownership } from '../intake/ownership.js';
import type { Claimed } from '../queue/claim.js';
import { fillBatch, type Member } from '../queue/fill-batch.js';
import { Payloads } from '../queue/payloads.js';
import type { Result } from '../queue/record-results.js';
import { Scheduler } from '../scheduling/scheduler.js';
import type { Answer, Report, Request } from '../scheduling/types.js';
import { termsIn } from '../terms.js';
import type { BatchItem } from './batch-item.js';
import { BatchSizes, fitting } from './batches.js';
import { encodeDetails, keptBody, type Details } from './details.js';
import { takesLines } from './forms.js';
import { toBeSplit, unmade, type Outcome } from './outcome.js';
import { Overtaking } from './overtaking.js';
import { aliasesOf, attemptMessage } from './references.js';
import { asksForNoMore, attempted, givenUp, type Sent } from './results.js';
import { Sender } from './sender.js';
import { ServiceLevel } from './service-level.js';
import { Shapes, type Item } from './shapes.js';

/** A request leaves only if it is sure to end this long before its claim lapses. */
const CLAIM_MARGIN_MS = 2000;
/** Rendering and signing this much costs less than sending it, so it is not timed. */
const SMALL_BYTES = 4096;

/** A claim whose result is left empty is released. */
type Delivery = Report<Claimed, Result>;

/** Carries out the scheduler's commands: fill, load, send, judge. A single delivery is a batch of one. */
@Injectable()
export class Dispatcher {
  readonly #sizes = new BatchSizes();
  readonly #serviceLevel = new ServiceLevel();

  constructor(
    private readonly scheduler: Scheduler<Claimed, Result>,
    private readonly payloads: Payloads,
    private readonly sender: Sender,
    private readonly shapes: Shapes,
    private readonly overtaking: Overtaking,
    private readonly ownership: Ownership,
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly shares: Shares,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {
    scheduler.on('send', (request) => void this.#carryOut(request));
    scheduler.on('giveUp', (claim) =>
      queueMicrotask(() => scheduler.report({ claim, result: this.#endingOf(claim) }, clock.now())),
    );
  }

  async #carryOut(request: Request<Claimed>): Promise<void> {
    const { subscription } = request.claim;
    let deliveries: Delivery[] = [{ claim: request.claim }];
    let answer: Answer | 'moved' = 'unsent';
    try {
      deliveries = await (request.isBatch ? this.#fill(request) : deliveries);
      answer = await this.#attempt(deliveries);
    } catch (err) {
      // The writer reports a database that is away.
      if (this.scheduler.pause(subscription, clock.now()) && !isDatabaseAway(err))
        this.log.error({ err, subscription }, 'A delivery could not be prepared');
    }
    // Its claim stays, for the consumer's answer to find.
    if (answer === 'moved') this.scheduler.ended(request, 'unsent', [], clock.now());
    else this.scheduler.ended(request, answer, deliveries, clock.now());
  }

  /** With what is waiting now; it never waits for more. It weighs payloads only, and `fitting` has the last word. */
  async #fill(request: Request<Claimed>): Promise<Delivery[]> {
    const { subscription, tenant, id, token, until, claimedAt } = request.claim;
    const { maxEvents, maxBytes } = this.#sizes.of(this.directory.snapshot.subscription(subscription));
    const place = this.ownership.placeOf(subscription);
    const values = [place, tenant, id, token, maxEvents, maxBytes, clock.date()];
    const members = await this.database.call<Member[]>(fillBatch, values);
    this.scheduler.filled(
      request,
      members.reduce((sum, { bytes }) => sum + bytes, 0),
    );
    const eventOf = (member: Member): Claimed['event'] =>
      member.id === id ? request.claim.event : undefined;
    return members.map((member) => ({
      claim: { ...member, subscription, token, until, claimedAt, event: eventOf(member) },
    }));
  }

  async #attempt(deliveries: Delivery[]): Promise<Answer | 'moved'> {
    const events = await Promise.all(
      deliveries.map(async ({ claim }) => (await claim.event) ?? this.payloads.load(claim)),
    );
    let items: Item[] = [];
    for (const [index, delivery] of deliveries.entries()) {
      const [{ claim }, event] = [delivery, events[index]];
      if (event && isErased(event)) delivery.result = givenUp(claim, 'cancelled');
      else delivery.result = this.#endingOf(claim) ?? (event ? undefined : givenUp(claim, 'max_age_reached'));
      if (event && !delivery.result)
        items.push({ of: delivery, delivery: claim.id, number: claim.attemptCount + 1, event });
    }
    const subscription = items[0] && this.#sendable(items[0].of.claim);
    if (!subscription) return 'unsent';
    await this.overtaking.mark(subscription, items);
    if (this.shapes.isNeeded(subscription, items)) {
      let failed: DowngradeFailure | undefined;
      [items, failed] = await this.shapes.apply(subscription, items);
      if (failed) this.#failDowngrade(subscription, items[0]!, failed);
      if (failed || items.length === 0) return 'unsent';
    }
    let first = items[0]!.of.claim;
    if (isPulled(subscription)) items[0]!.receipt = receiptOf(first);
    if (items.length > 1) {
      const dialect = this.directory.snapshot.dialectOf(subscription);
      items.length = await this.shares.run(
        first.tenant,
        'sending',
        fitting(items, subscription, dialect, this.#sizes.of(subscription)),
      );
    }

    const sent = await this.#inTurn(first, subscription, items);
    if (!sent) return 'unsent';
    if (takesLines(subscription)) {
      for (const { of, left } of items) if (left === 'cancelled') of.result = givenUp(of.claim, left);
      items = items.filter(({ left }) => !left);
      first = items[0]?.of.claim ?? first;
    }
    const isSplit = items.length > 1 && sent.outcome.attempt.status === 413;
    if (isSplit) {
      this.#sizes.halve(subscription, items, sent.outcome.dialect);
      sent.outcome = toBeSplit(sent.outcome);
    }
    const { attempt, overloaded, notBefore, withheld } = sent.outcome;
    if (withheld === 'busy') this.scheduler.pause(subscription.id, clock.now());
    if (withheld === 'cancelled') for (const { of } of items) of.result = givenUp(of.claim, withheld);
    if (withheld) return withheld === 'moved' ? withheld : 'unsent';
    const tenant = this.directory.snapshot.tenant(first.tenant);
    for (const item of items) {
      this.#serviceLevel.observe(item.of.claim, item.event, attempt, subscription, tenant);
      this.#record(item, sent);
    }
    this.#serviceLevel.ended(subscription.id, attempt, first.attemptCount > 0, items[0]!.of.result!.dueAt);
    items[0]!.of.result!.aliases = aliasesOf(items, sent.outcome);
    if (items.length > 1 && attempt.details) {
      const sameAs: Details['sameAs'] = [first.id, first.attemptCount + 1];
      const details = encodeDetails({ sameAs });
      for (const { of, line, event } of items.slice(1))
        of.result!.details = line ? encodeDetails({ sameAs, ...keptBody(line, event.data.length) }) : details;
    }
    if (asksForNoMore(sent)) this.scheduler.pause(subscription.id, clock.now());
    if (isSplit) return 'unsent';
    if (attempt.ok === undefined) return { notBefore: notBefore! };
    return attempt.ok ? 'succeeded' : overloaded ? 'overloaded' : 'failed';
  }

  /** For a request that another process handed to a consumer. */
  async conclude(claim: Claimed, subscription: Subscription, outcome: Outcome): Promise<void> {
    const event = await this.payloads.load(claim);
    const of: Delivery = { claim };
    if (event)
      this.#record(
        { of, delivery: claim.id, number: claim.attemptCount + 1, event },
        { subscription, outcome, random: Math.random() },
      );
    this.scheduler.report(of, clock.now());
  }

  #record(item: Item, sent: Sent): void {
    const { subscription, outcome } = sent;
    const result = (item.of.result = attempted(item.of.claim, sent));
    if (item.event.data.length !== item.of.claim.bytes) result.sentBytes = item.event.data.length;
    if (subscription.coalesce && !result.ending && item.event.key !== undefined)
      result.line = [subscription.tenant, subscription.id, item.event.key];
    if (this.settings.publishAttempts) result.published = attemptMessage(subscription, item, outcome);
  }

  /** It is tried again by the schedule, so that the operator can mend the script. The receiver's health does not suffer. */
  #failDowngrade(subscription: Subscription, { of }: Item, { failure, isBusy }: DowngradeFailure): void {
    if (isBusy) return void this.scheduler.pause(subscription.id, clock.now());
    const outcome = unmade(this.directory.snapshot.dialectOf(subscription), clock.now(), failure);
    of.result = {
      ...attempted(of.claim, { subscription, outcome, random: Math.random() }),
      outdated: true,
      sentBytes: 0,
    };
  }

  /** Gives nothing if the request may no longer leave. */
  #inTurn(claim: Claimed, subscription: Subscription, items: BatchItem[]): Promise<Sent | undefined> {
    // Waiting took time, and a frozen process wakes here with a claim that has lapsed.
    const mayLeave = (): boolean => this.#sendable(claim) === subscription;
    const send = async (): Promise<Sent | undefined> => {
      if (!mayLeave()) return undefined;
      const outcome = await this.sender.send(subscription, items, mayLeave);
      const present = this.directory.snapshot.subscription(subscription.id);
      const outdated = present?.activation !== subscription.activation || undefined;
      return { subscription, outcome, outdated, random: Math.random() };
    };
    const bytes = items.reduce((sum, { event }) => sum + event.data.length, 0);
    if (bytes > SMALL_BYTES) return Promise.resolve(this.shares.run(claim.tenant, 'sending', oneStep(send)));
    this.shares.noteServed(claim.tenant);
    return send();
  }

  /** Nothing, unless it is to end without an attempt. */
  #endingOf(claim: Claimed): Result | undefined {
    const { snapshot } = this.directory;
    const subscription = snapshot.subscription(claim.subscription);
    if (!subscription) return givenUp(claim, 'subscription_deleted');
    const isTooOld = clock.now() - claim.queuedAt >= termsIn(snapshot, subscription).maxAgeMs;
    return isTooOld ? givenUp(claim, 'max_age_reached') : undefined;
  }

  #sendable(claim: Claimed): Subscription | undefined {
    const { snapshot, isFresh } = this.directory;
    const subscription = snapshot.subscription(claim.subscription);
    if (!subscription || !isFresh || !snapshot.isSending(subscription)) return undefined;
    const { timeoutMs } = termsIn(snapshot, subscription);
    return clock.now() + timeoutMs + CLAIM_MARGIN_MS <= claim.until ? subscription : undefined;
  }
}
