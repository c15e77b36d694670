import { Injectable } from '@nestjs/common';
import { Directory, type Subscription } from '#directory';
import { clock, SECOND } from '#values';
import { Arrivals } from '../../intake/arrivals.js';
import { termsIn } from '../../terms.js';
import { JobRunner } from './job-runner.js';
import type { JobRow, JobSteps } from './job.js';
import { SendingAgain } from './sending-again.js';
import { WaitingDeliveries } from './waiting-deliveries.js';

/** The call that stored the job enables the subscription next, unless it fails. */
const ENABLING_MS = 15 * SECOND;

/** Sends all that a subscription is owed: what waits, what was given up, and what it skipped. */
@Injectable()
export class Recoveries {
  constructor(
    private readonly directory: Directory,
    private readonly arrivals: Arrivals,
    private readonly waiting: WaitingDeliveries,
    private readonly again: SendingAgain,
    runner: JobRunner,
  ) {
    runner.handle('recover', (job) => this.#recover(job));
  }

  async *#recover(job: JobRow): JobSteps {
    let subscription: Subscription | undefined;
    const patience = performance.now() + ENABLING_MS;
    while (
      (subscription = await this.again.subscriptionOf(job))?.enabled === false &&
      performance.now() < patience
    )
      yield 'waiting';
    if (!subscription) return 'cancelled';
    // Intake skips nothing from here on, but may still be storing what it has skipped.
    await this.arrivals.flushed();

    if (job.after_ref === null) {
      // One that has used up half its time might not last until its turn.
      const agedBefore = new Date(clock.now() - termsIn(this.directory.snapshot, subscription).maxAgeMs / 2);
      const deliveries = yield* this.waiting.bringForward(job, agedBefore);
      await this.again.begin(job, { after_ref: '', total: null, deliveries });
    }
    for (let page; (page = await this.again.owedPage(job, subscription, '~', true)); yield)
      await this.again.store(job, page);
  }
}
