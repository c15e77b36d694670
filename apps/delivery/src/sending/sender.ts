import { Injectable } from '@nestjs/common';
import { isPulled, type Message } from '#destinations';
import { compileDialect } from '#dialects';
import { Directory, secretsInUrl, type Subscription } from '#directory';
import { encodeEvent } from '#events';
import { reportSetAside } from '#fairness';
import { Settings } from '#settings';
import { Log, TRACEPARENT, tracer } from '#telemetry';
import { describeScriptError } from '#transforms';
import { clock, SECOND, shortageOf } from '#values';
import { attemptId, publicId } from '../delivery-ids.js';
import { Offers } from '../queue/offers.js';
import { termsOf } from '../terms.js';
import { flagHeadersOf, type BatchItem } from './batch-item.js';
import { Credentials, type Opened } from './credentials.js';
import { Connections } from './destinations/connections.js';
import { encodeDetails, keptBody, shownHeaders, standingOf, type Details } from './details.js';
import { Echoes } from './echoes.js';
import { isBatched, takesLines } from './forms.js';
import { addHeaders, dialectHeaders, secretsAmong, withSecretsHidden, type Headers } from './headers.js';
import { shortageWords } from './http/failure-words.js';
import { requestOrigin } from './identity.js';
import { jsonLines } from './lines.js';
import { outcomeAt, outcomeOf, outcomeOfPull, unmade, type Outcome } from './outcome.js';
import { Receivers, type Call } from './receivers.js';
import type { Reshaping } from './reshaping.js';
import { countAttempt, traceAttempt } from './telemetry.js';
import { Transformations, type Rendered } from './transformations.js';

/** A batch of lines ends when their transformations have taken this long, or made this much. */
const MOST_LINES = { ms: 2 * SECOND, bytes: 16 * 1024 * 1024 };

const WITHHELD = {
  cancelled: 'The transformation cancelled it, so nothing was sent.',
  busy: "The transformation did not get its turn, behind this tenant's others. Try again shortly.",
  late: 'The transformation ended too late for the request to leave.',
};

/** An attempt that is ready for its transformation, or to be signed. */
interface Draft extends Rendered {
  subscription: Subscription;
  /** A batch counts as the attempt that its most tried member is at. */
  lead: BatchItem;
  traceparent: string | undefined;
  mayLeave: () => boolean;
}

/** A script can read its URL, and put that where those who may only view would see it. */
function withoutUrl({ url }: Opened): (text: string) => string {
  const echoes = new Echoes(url ? secretsInUrl(url) : []);
  return (text) => echoes.mask(text);
}

function messageOf(
  { delivery, number, event }: BatchItem,
  headers: Headers,
  body: Buffer,
  at: number,
  timeoutMs: number,
): Message {
  const ids = { deliveryId: publicId(delivery), attemptId: attemptId(delivery, number) };
  return { ...ids, eventType: event.type, key: event.key, headers, body, at, timeoutMs };
}

/** Makes one attempt: render, transform, sign, send. */
@Injectable()
export class Sender {
  readonly #origin: string;

  constructor(
    private readonly directory: Directory,
    private readonly credentials: Credentials,
    private readonly transformations: Transformations,
    private readonly receivers: Receivers,
    private readonly connections: Connections,
    private readonly offers: Offers,
    private readonly log: Log,
    settings: Settings,
  ) {
    this.#origin = requestOrigin(settings);
  }

  /**
   * Only a subscription that takes batches may be given several items. A transformation takes time, so `mayLeave`
   * is asked after it.
   */
  async send(
    subscription: Subscription,
    items: BatchItem[],
    mayLeave = (): boolean => true,
  ): Promise<Outcome> {
    const span = tracer && traceAttempt(tracer, subscription, items);
    const outcome = await this.#attempt(subscription, items, span?.traceparent, mayLeave);
    if (!outcome.withheld) countAttempt(outcome, items);
    span?.end(outcome);
    return outcome;
  }

  #attempt(
    subscription: Subscription,
    items: BatchItem[],
    traceparent: string | undefined,
    mayLeave: () => boolean,
  ): Outcome | Promise<Outcome> {
    if (subscription.module !== null) return this.#sendEvent(subscription, items[0]!);
    if (takesLines(subscription)) return this.#sendLines(subscription, items, traceparent, mayLeave);
    const draft = this.#render(subscription, items, traceparent, mayLeave);
    if ('attempt' in draft) return draft;
    return subscription.transform
      ? this.#transform(draft).then((made) => ('attempt' in made ? made : this.#hold(draft, made)))
      : this.#signAndSend(draft);
  }

  #render(
    subscription: Subscription,
    items: BatchItem[],
    traceparent: string | undefined,
    mayLeave: () => boolean,
  ): Draft | Outcome {
    const dialect = this.directory.snapshot.dialectOf(subscription);
    const lead = items.reduce((most, one) => (one.number > most.number ? one : most));
    const batched = isBatched(subscription, dialect);
    const messages = items.map(({ delivery, event }) => ({ deliveryId: publicId(delivery), event }));
    try {
      const body = compileDialect(dialect).body(messages, batched);
      return { subscription, lead, traceparent, mayLeave, dialect, messages, batched, body };
    } catch (error) {
      const shortage = shortageOf(error);
      if (shortage) return unmade(dialect, clock.now(), shortageWords(shortage), { withheld: 'busy' });
      // As a failed attempt it follows the schedule and ends as dead, while the subscription's other keys go on.
      const where = { tenant: subscription.tenant, delivery: publicId(lead.delivery) };
      return unmade(dialect, clock.now(), reportSetAside(this.log, 'rendering', error, where));
    }
  }

  async #transform(draft: Draft): Promise<Reshaping | Outcome> {
    const { subscription, dialect } = draft;
    const transformed = await this.transformations.apply(subscription, draft);
    const withhold = (withheld: keyof typeof WITHHELD): Outcome =>
      unmade(dialect, clock.now(), WITHHELD[withheld], { withheld });
    if (!draft.mayLeave()) return withhold('late');
    if (transformed.kind !== 'failed')
      return transformed.kind === 'reshaped' ? transformed.reshaping : withhold(transformed.kind);
    const mask = withoutUrl(this.credentials.of(subscription, clock.now()));
    return unmade(dialect, clock.now(), mask(describeScriptError(transformed.error)), { cause: 'transform' });
  }

  #hold(draft: Draft, reshaping: Reshaping): Promise<Outcome> {
    const growth = (reshaping.body ?? draft.body).length - draft.body.length;
    return this.transformations.holding(
      draft.subscription.tenant,
      growth,
      this.#signAndSend(draft, reshaping),
    );
  }

  /** Each is rendered and transformed by itself. The batch ends before one that fails, which goes alone when it is first. */
  async #sendLines(
    subscription: Subscription,
    items: BatchItem[],
    traceparent: string | undefined,
    mayLeave: () => boolean,
  ): Promise<Outcome> {
    const [drafts, bodies, headers]: [Draft[], Buffer[], Headers] = [[], [], {}];
    const until = performance.now() + MOST_LINES.ms;
    let [bytes, unsent]: [number, Outcome?] = [0];
    for (const item of items) item.left = 'waiting';
    for (const item of items) {
      if (drafts.length > 0 && (bytes > MOST_LINES.bytes || performance.now() > until)) break;
      const draft = this.#render(subscription, [item], traceparent, mayLeave);
      const made = 'attempt' in draft ? draft : subscription.transform ? await this.#transform(draft) : {};
      if ('attempt' in made) {
        unsent = made;
        item.left = made.withheld === 'cancelled' ? 'cancelled' : drafts.length > 0 ? 'waiting' : undefined;
        if (item.left === 'cancelled') continue;
        break;
      }
      Object.assign(item, { left: undefined, line: made.body });
      drafts.push(draft as Draft);
      bytes += (bodies[bodies.length] = made.body ?? (draft as Draft).body).length;
      addHeaders(headers, made.headers ?? {});
    }
    if (!drafts[0]) return unsent!;
    addHeaders(headers, { 'Content-Type': 'application/jsonl' });
    const body = jsonLines(bodies);
    const growth = drafts.reduce((rest, draft) => rest - draft.body.length, body.length);
    return this.transformations.holding(
      subscription.tenant,
      growth,
      this.#signAndSend({ ...drafts[0], body }, { headers }),
    );
  }

  /** As producers write it, in no dialect. */
  async #sendEvent(subscription: Subscription, item: BatchItem): Promise<Outcome> {
    const [dialect, at] = [this.directory.snapshot.dialectOf(subscription), clock.now()];
    const headers = {
      'hookyard-version': '1',
      'hookyard-delivery-id': publicId(item.delivery),
      'hookyard-subscription-id': subscription.id,
      ...flagHeadersOf(item),
    };
    const message = messageOf(
      item,
      headers,
      encodeEvent(item.event),
      at,
      termsOf(subscription, dialect).timeoutMs,
    );
    return outcomeAt(
      await this.connections.send(subscription.id, this.credentials.of(subscription, at), message),
      dialect,
      at,
    );
  }

  async #signAndSend(draft: Draft, reshaping?: Reshaping): Promise<Outcome> {
    const { subscription, lead, traceparent, dialect, messages, batched } = draft;
    const [now, { leadMs }] = [clock.now(), clock];
    const opened = this.credentials.of(subscription, now);
    const { secrets, privateKeys } = opened;
    const attempt = {
      number: lead.number,
      id: attemptId(lead.delivery, lead.number),
      now: now - leadMs,
      subscription,
      secrets,
      privateKeys,
    };
    const { standing, encoded } = standingOf(subscription, dialect);
    const signed = { dialect, messages, batched, attempt, origin: this.#origin, isBare: standing.bare };
    const body = reshaping?.body ?? draft.body;
    const headers = dialectHeaders(body, signed);
    const isTraced = traceparent !== undefined && !(TRACEPARENT in headers || TRACEPARENT in opened.headers);
    if (isTraced) headers[TRACEPARENT] = traceparent;
    addHeaders(headers, opened.headers);
    if (reshaping?.headers) addHeaders(headers, reshaping.headers);
    const flags = flagHeadersOf(lead);
    if (flags) addHeaders(headers, flags);
    const method = reshaping?.method ?? subscription.method;
    const { timeoutMs } = termsOf(subscription, dialect);
    const isUsual = !isTraced && !reshaping && !batched && !flags && !leadMs;
    const detailsOf = (call: Partial<Call> = {}): string => {
      if (isUsual && !call.dial && !call.tokenMs && !call.reply) return encoded;
      const details: Details = {
        ...standing,
        method: method === 'POST' ? undefined : method,
        url: reshaping?.url,
        dial: call.dial,
        reply: call.reply,
        tokenMs: call.tokenMs || undefined,
        ...((lead.line ?? reshaping?.body) && keptBody(lead.line ?? reshaping!.body!, draft.body.length)),
      };
      if (isTraced) details.headers = { [TRACEPARENT]: traceparent };
      if (reshaping) {
        const mask = withoutUrl(opened);
        details.body &&= mask(details.body);
        for (const [name, value] of Object.entries(withSecretsHidden(reshaping.headers ?? {})))
          (details.headers ??= {})[name] = mask(value);
      }
      if (flags) details.headers = { ...details.headers, ...flags };
      // A batch's headers follow from all of its events.
      if (batched || takesLines(subscription))
        Object.assign(details, { headers: shownHeaders(details, signed), batch: true });
      // The log would render them with the attempt's time, which is not the one that was signed.
      else if (leadMs) details.headers = shownHeaders(details, signed);
      return encodeDetails(details);
    };

    if (isPulled(subscription)) {
      const offered = { receipt: lead.receipt!, headers, body, timeoutMs, mayLeave: draft.mayLeave };
      return outcomeOfPull(
        await this.offers.offer(subscription.id, offered),
        timeoutMs,
        dialect,
        now,
        detailsOf(),
      );
    }
    if (opened.destination) {
      const failure = await this.connections.send(
        subscription.id,
        opened,
        messageOf(lead, headers, body, now, timeoutMs),
      );
      return outcomeAt(failure, dialect, now, detailsOf());
    }
    const url = reshaping?.url ?? opened.url!;
    const own = reshaping?.headers ? secretsAmong(reshaping.headers) : [];
    const signature = dialect.signature && headers[dialect.signature.header];
    if (signature) own.push(signature);
    const call = await this.receivers.call({ url, method, headers, body, timeoutMs }, opened, own);
    return outcomeOf(call, dialect, now, detailsOf(call));
  }
}
