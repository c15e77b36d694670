import { Controller, HttpCode, Post, Req, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Cancellation, type One, type Pulled } from '#contracts';
import { isPulled, offeredKinds } from '#destinations';
import { Directory, whyCannotSend, type Subscription } from '#directory';
import { Settings } from '#settings';
import {
  DAY,
  described,
  duration,
  list,
  millis,
  notFound,
  Refusal,
  SECOND,
  text,
  unavailable,
  whole,
  type Rule,
} from '#values';
import { Authenticator } from '../access/authenticator.js';
import type { AdmittedRequest } from '../access/caller.js';
import { keyOf } from '../access/guard.js';
import { accessTo, Needs } from '../access/needs.js';
import { leavingOf } from '../http/leaving.js';
import { Field } from '../input/fields.js';
import { CheckedBody } from '../input/reading.js';
import { Owners } from './owners.js';

/** Of one tenant, at one gateway. */
const MOST_OPEN = 10_000;

/** A number counts as seconds, as it does at other queues. */
function span(mostMs: number): Rule {
  const rule = duration(0, mostMs);
  return described(rule.schema, rule, (given) =>
    typeof given === 'number' ? `${Math.round(given * SECOND)}ms` : given,
  );
}

class PullBody {
  @Field(whole(1, 1000), { notNull: true }) max: number = 100;
  @Field(span(30 * SECOND), { notNull: true, about: 'How long to wait for the first.', example: '30s' })
  wait: string = '0s';
}

class AckBody {
  @Field(list(text(200), 0, 1000), { required: true }) receipts!: string[];
}

class NackBody extends AckBody {
  @Field(span(DAY), { about: "When to hand them out again. Default: by the subscription's retry schedule." })
  delay?: string | null;
}

interface PullAnswer {
  data: Pulled[];
  /** Only if there is a reason why nothing can come. */
  notice?: string;
}

interface Settled {
  /** Those that changed nothing: their time had run out, or they were answered before. */
  stale: string[];
}

@Controller('v1/tenants/:tenant/subscriptions/:id')
export class PullsController {
  /** By tenant. */
  readonly #open = new Map<string, Set<Cancellation>>();
  #isStopping = false;

  constructor(
    private readonly owners: Owners,
    private readonly directory: Directory,
    private readonly authenticator: Authenticator,
    private readonly settings: Settings,
  ) {}

  @Post('pull')
  @HttpCode(200)
  @Needs('pull', { operators: ['edit'], payloads: 'needed' })
  async pull(
    @Req() request: AdmittedRequest,
    @Res({ passthrough: true }) reply: FastifyReply,
    @CheckedBody() { max, wait }: PullBody,
  ): Promise<PullAnswer> {
    const subscription = await this.#subscription(request);
    const { tenant, id } = subscription;
    if (!offeredKinds(this.settings).includes('pull'))
      throw new Refusal(
        'conflict',
        'pull_not_offered',
        'The operator no longer offers pulling. Give the subscription a URL.',
      );
    if (this.#isStopping) throw unavailable('This gateway');
    const gone = leavingOf(reply);
    const until = performance.now() + millis(wait);
    const leave = this.#enter(tenant, gone);
    const data = await this.owners
      .call(
        id,
        (owner) =>
          gone.isCancelled
            ? Promise.resolve([])
            : owner.pull(
                { tenant, id, max, waitMs: Math.max(0, Math.round(until - performance.now())) },
                gone,
              ),
        () => !gone.isCancelled,
      )
      .finally(leave);
    // Or the stop would wait until the client closes it.
    if (this.#isStopping) void reply.header('connection', 'close');
    if (data.length === 0)
      return { data, notice: subscription.enabled ? undefined : whyCannotSend(subscription) };
    try {
      // Its key may have been revoked while it waited.
      const key = keyOf(request.headers);
      if (key) await this.authenticator.admit(key, accessTo(request)!, tenant, true);
      if (gone.isCancelled) throw unavailable('This gateway');
      return { data };
    } catch (error) {
      await this.#settle(
        subscription,
        data.map(({ receipt }) => receipt),
        'untaken',
      );
      throw error;
    }
  }

  @Post('ack')
  @HttpCode(200)
  @Needs('pull', { operators: ['edit'] })
  async ack(@Req() request: AdmittedRequest, @CheckedBody() { receipts }: AckBody): Promise<Settled> {
    return this.#settle(await this.#subscription(request), receipts, 'ack');
  }

  @Post('nack')
  @HttpCode(200)
  @Needs('pull', { operators: ['edit'] })
  async nack(
    @Req() request: AdmittedRequest,
    @CheckedBody() { receipts, delay }: NackBody,
  ): Promise<Settled> {
    return this.#settle(
      await this.#subscription(request),
      receipts,
      'nack',
      delay ? millis(delay) : undefined,
    );
  }

  /** Answers the pulls that wait, so that they do not hold up the stop. */
  stop(): void {
    this.#isStopping = true;
    for (const open of this.#open.values()) for (const gone of open) gone.cancel();
  }

  async #settle(
    { tenant, id }: One,
    receipts: string[],
    kind: 'ack' | 'nack' | 'untaken',
    delayMs?: number,
  ): Promise<Settled> {
    const leave = this.#enter(tenant, new Cancellation());
    return {
      stale: await this.owners
        .call(id, (owner) => owner.settle({ tenant, id, receipts, kind, delayMs }))
        .finally(leave),
    };
  }

  #enter(tenant: string, gone: Cancellation): () => void {
    const open = this.#open.get(tenant) ?? new Set();
    if (open.size >= MOST_OPEN)
      throw new Refusal(
        'rate_limited',
        'too_many_pulls',
        `The tenant has ${MOST_OPEN} pulls and acknowledgements open, which is the limit. Use fewer consumers.`,
      );
    this.#open.set(tenant, open.add(gone));
    return () => void (open.delete(gone) && open.size === 0 && this.#open.delete(tenant));
  }

  async #subscription({ params: { tenant, id } }: AdmittedRequest): Promise<Subscription> {
    const known = this.directory.snapshot.subscription(id!);
    const subscription =
      known?.enabled && isPulled(known)
        ? known
        : (await this.directory.catchUp()).subscriptionCalled(tenant!, id!);
    if (!subscription || subscription.tenant !== tenant) throw notFound('subscription', id!);
    if (isPulled(subscription)) return subscription;
    throw new Refusal(
      'conflict',
      'subscription_not_pulled',
      'This subscription is sent to its receiver. To fetch its webhooks, give it the destination {"type": "pull"}.',
    );
  }
}
