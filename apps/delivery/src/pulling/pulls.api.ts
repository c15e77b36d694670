import { setImmediate as nextTick } from 'node:timers/promises';
import {
  RpcApi,
  RpcStream,
  type Answer,
  type Ask,
  type Cancellation,
  type One,
  type OwnersApi,
  type PullsApi,
} from '#contracts';
import { isPulled } from '#destinations';
import { Directory, type Subscription } from '#directory';
import { Database } from '#postgres';
import { Log } from '#telemetry';
import { notFound, Refusal } from '#values';
import { Ownership } from '../intake/ownership.js';
import type { Claimed } from '../queue/claim.js';
import type { Result } from '../queue/record-results.js';
import { Writer } from '../queue/writer.js';
import { Offers } from '../queue/offers.js';
import { Scheduler } from '../scheduling/scheduler.js';
import { HandedOver } from './handed-over.js';

const moved = (): Refusal =>
  new Refusal('unavailable', 'moved', 'The subscription is moving to another process. Try again shortly.');

@RpcApi('owners')
export class Owners implements OwnersApi {
  constructor(
    private readonly database: Database,
    private readonly ownership: Ownership,
  ) {}

  async list(): Answer<OwnersApi['list']> {
    const rows = await this.database.rows<{ address: string | null }>(
      'SELECT address FROM generate_series(0, $1 - 1) partition LEFT JOIN delivery.partitions USING (partition) ORDER BY partition',
      [this.ownership.partitionCount],
    );
    return rows.map(({ address }) => address);
  }
}

/** A pull is a claim whose request is its answer. It waits in the memory of the subscription's owner. */
@RpcStream('pulls')
export class Pulls implements PullsApi {
  constructor(
    private readonly directory: Directory,
    private readonly ownership: Ownership,
    private readonly scheduler: Scheduler<Claimed, Result>,
    private readonly offers: Offers,
    private readonly handedOver: HandedOver,
    private readonly writer: Writer,
    readonly log: Log,
  ) {
    ownership.on('lost', () => offers.close((subscription) => !ownership.owns(subscription)));
  }

  async pull(request: Ask<PullsApi['pull']>, gone: Cancellation): Answer<PullsApi['pull']> {
    const { id } = await this.#owned(request);
    const claiming = {
      want: (): void => this.scheduler.pulled(id),
      looked: (): Promise<void> => this.writer.caughtUp(),
      open: (): number => this.scheduler.openRequestsOf(id).size,
    };
    const pulled = await this.offers.pull(id, request.max, request.waitMs, claiming, gone);
    if (!pulled) throw moved();
    return pulled;
  }

  async settle({ receipts, kind, delayMs, ...one }: Ask<PullsApi['settle']>): Answer<PullsApi['settle']> {
    const subscription = await this.#owned(one);
    const others = this.offers.settle(subscription.id, [...new Set(receipts)], { kind, delayMs });
    // The dispatcher has reported them by then.
    await nextTick();
    const stored = this.writer.caughtUp();
    const stale =
      kind === 'untaken' ? others : await this.handedOver.settle(subscription, others, { kind, delayMs });
    await stored;
    return stale;
  }

  async #owned({ tenant, id }: One): Promise<Subscription> {
    const known = this.directory.snapshot.subscription(id);
    const subscription = known && isPulled(known) ? known : (await this.directory.catchUp()).subscription(id);
    if (subscription?.tenant !== tenant || !isPulled(subscription)) throw notFound('subscription', id);
    if (!this.ownership.owns(id) || this.offers.isStopping) throw moved();
    return subscription;
  }
}
