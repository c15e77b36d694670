import { Injectable } from '@nestjs/common';
import { compileDialect } from '#dialects';
import { Directory, secretsInUrl, type Subscription } from '#directory';
import { reportSetAside } from '#fairness';
import { Settings } from '#settings';
import { Log, TRACEPARENT, tracer } from '#telemetry';
import { describeScriptError } from '#transforms';
import { clock, shortageOf } from '#values';
import { attemptId, publicId } from '../delivery-ids.js';
import { termsOf } from '../terms.js';
import { flagHeadersOf, type BatchItem } from './batch-item.js';
import { Credentials, type Opened } from './credentials.js';
import { encodeDetails, keptBody, shownHeaders, standingOf, type Details } from './details.js';
import { Echoes } from './echoes.js';
import { isBatched } from './forms.js';
import { addHeaders, dialectHeaders, secretsAmong, withSecretsHidden } from './headers.js';
import { shortageWords } from './http/failure-words.js';
import { requestOrigin } from './identity.js';
import { ModuleTopics } from './module-topics.js';
import { outcomeOf, unmade, type Outcome } from './outcome.js';
import { Receivers } from './receivers.js';
import type { Reshaping } from './reshaping.js';
import { countAttempt, traceAttempt } from './telemetry.js';
import { Transformations, type Rendered } from './transformations.js';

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
}

/** A script can read its URL, and put that where those who may only view would see it. */
function withoutUrl({ url }: Opened): (text: string) => string {
  const echoes = new Echoes(secretsInUrl(url!));
  return (text) => echoes.mask(text);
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
    private readonly modules: ModuleTopics,
    private readonly log: Log,
    settings: Settings,
  ) {
    this.#origin = requestOrigin(settings);
  }

  /**
   * Only a subscription that takes batches may be given several items. A transformation takes time, so `mayLeave`
   * is asked after it.
   */
  async send(subscription: Subscription, items: BatchItem[], mayLeave?: () => boolean): Promise<Outcome> {
    const span = tracer && traceAttempt(tracer, subscription, items);
    const outcome = await this.#attempt(subscription, items, span?.traceparent, mayLeave);
    if (!outcome.withheld) countAttempt(outcome, items);
    span?.end(outcome);
    return outcome;
  }

  #attempt(
    subscription: Subscription,
    items: BatchItem[],
    traceparent?: string,
    mayLeave?: () => boolean,
  ): Outcome | Promise<Outcome> {
    const dialect = this.directory.snapshot.dialectOf(subscription);
    const lead = items.reduce((most, one) => (one.number > most.number ? one : most));
    if (subscription.url === null) {
      return this.modules
        .send(subscription, lead, termsOf(subscription, dialect).timeoutMs)
        .then((attempt) => ({ attempt, dialect, overloaded: !attempt.ok }));
    }
    const batched = isBatched(subscription, dialect);
    const messages = items.map(({ delivery, event }) => ({ deliveryId: publicId(delivery), event }));
    let body: Buffer;
    try {
      body = compileDialect(dialect).body(messages, batched);
    } catch (error) {
      const shortage = shortageOf(error);
      if (shortage) return unmade(dialect, clock.now(), shortageWords(shortage), { withheld: 'busy' });
      // As a failed attempt it follows the schedule and ends as dead, while the subscription's other keys go on.
      const where = { tenant: subscription.tenant, delivery: publicId(lead.delivery) };
      return unmade(dialect, clock.now(), reportSetAside(this.log, 'rendering', error, where));
    }
    const draft = { subscription, lead, traceparent, dialect, messages, batched, body };
    return subscription.transform ? this.#transformAndSend(draft, mayLeave) : this.#signAndSend(draft);
  }

  async #transformAndSend(draft: Draft, mayLeave = (): boolean => true): Promise<Outcome> {
    const { subscription, dialect, body } = draft;
    const transformed = await this.transformations.apply(subscription, draft);
    const withhold = (withheld: keyof typeof WITHHELD): Outcome =>
      unmade(dialect, clock.now(), WITHHELD[withheld], { withheld });
    if (!mayLeave()) return withhold('late');
    if (transformed.kind === 'failed')
      return unmade(
        dialect,
        clock.now(),
        withoutUrl(this.credentials.of(subscription, clock.now()))(describeScriptError(transformed.error)),
        {
          cause: 'transform',
        },
      );
    if (transformed.kind !== 'reshaped') return withhold(transformed.kind);
    const { reshaping } = transformed;
    const growth = (reshaping.body ?? body).length - body.length;
    return this.transformations.holding(subscription.tenant, growth, this.#signAndSend(draft, reshaping));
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
    const signed = { dialect, messages, batched, attempt, origin: this.#origin };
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
    const url = reshaping?.url ?? opened.url!;
    const own = reshaping?.headers ? secretsAmong(reshaping.headers) : [];
    const signature = dialect.signature && headers[dialect.signature.header];
    if (signature) own.push(signature);
    const call = await this.receivers.call({ url, method, headers, body, timeoutMs }, opened, own);

    const { standing, encoded } = standingOf(subscription, dialect);
    if (
      !call.dial &&
      !call.tokenMs &&
      !isTraced &&
      !reshaping &&
      !batched &&
      !flags &&
      !leadMs &&
      !call.reply
    )
      return outcomeOf(call, dialect, now, encoded);
    const details: Details = {
      ...standing,
      method: method === 'POST' ? undefined : method,
      url: reshaping?.url,
      dial: call.dial,
      reply: call.reply,
      tokenMs: call.tokenMs || undefined,
      ...(reshaping?.body && keptBody(reshaping.body, draft.body.length)),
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
    if (batched) Object.assign(details, { headers: shownHeaders(details, signed), batch: true });
    // The log would render them with the attempt's time, which is not the one that was signed.
    else if (leadMs) details.headers = shownHeaders(details, signed);
    return outcomeOf(call, dialect, now, encodeDetails(details));
  }
}
