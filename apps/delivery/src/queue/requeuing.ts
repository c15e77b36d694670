import { Injectable } from '@nestjs/common';
import { Directory, type Subscription } from '#directory';
import { Database, type Routine } from '#postgres';
import { clock } from '#values';
import { positionOf } from '../delivery-ids.js';
import { Ownership } from '../intake/ownership.js';
import { Scheduler } from '../scheduling/scheduler.js';
import { termsIn } from '../terms.js';
import type { Candidate, Ending } from './requeue.js';
import { SearchBounds } from './search-bounds.js';
import { Writer } from './writer.js';

export interface Requeue {
  subscription: Subscription;
  candidates: Candidate[];
  /** Of the candidates that have ended, only these are queued. */
  endings: readonly Ending[];
}

/** The way by which a subscription's owner puts deliveries back into its queue. */
@Injectable()
export class Requeuing {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly ownership: Ownership,
    private readonly scheduler: Scheduler,
    private readonly bounds: SearchBounds,
    private readonly writer: Writer,
  ) {}

  /** `call` is one of the routines that queue deliveries again, and `more` its own arguments. */
  async by(
    call: Routine,
    { subscription, candidates, endings }: Requeue,
    ...more: unknown[]
  ): Promise<boolean> {
    const { id, tenant } = subscription;
    const { ordered } = termsIn(this.directory.snapshot, subscription);
    const placed = candidates.map((one) => ({ ...one, position: String(positionOf(one.id)) }));
    const resume = this.bounds.suspend(id);
    try {
      // That commit may look for the key's line only above the bound.
      await this.writer.committed();
      const now = clock.date();
      const values = [this.ownership.placeOf(id), this.ownership.owner, tenant, id, ordered];
      const isDone = await this.database.call<boolean>(call, [
        ...values,
        JSON.stringify(placed),
        endings,
        now,
        ...more,
      ]);
      this.scheduler.dueAt(id, 0, clock.now(), now.getTime());
      return isDone;
    } finally {
      resume();
    }
  }
}
