import { Injectable } from '@nestjs/common';
import { Directory, type Subscription } from '#directory';
import { meetsFilter, shape, type DowngradeFailure, type Shaped, type TrackedEvent } from '#events';
import { Shares } from '#fairness';
import { Sandbox } from '#transforms';
import { oneStep, Refusal } from '#values';
import type { Claimed } from '../queue/claim.js';
import type { Result } from '../queue/record-results.js';
import type { BatchItem } from './batch-item.js';
import { givenUp } from './results.js';

export type Item = BatchItem & { of: { claim: Claimed; result?: Result } };

/** Gives each delivery of a request the shape in which its subscription gets it. */
@Injectable()
export class Shapes {
  constructor(
    private readonly directory: Directory,
    private readonly sandbox: Sandbox,
    private readonly shares: Shares,
  ) {}

  /** Whether any of these has to be shaped. */
  isNeeded({ tenant }: Subscription, items: BatchItem[]): boolean {
    const { snapshot } = this.directory;
    return (
      !!snapshot.tenant(tenant)?.plan ||
      items.some(({ event }) => event.child !== undefined || snapshot.eventType(event.type)?.versions)
    );
  }

  /**
   * Gives those that go in the request, and ends those that are no longer wanted. The request stops short of one whose
   * downgrade fails, since others of its key may follow. If that is the first, this gives it with its failure.
   */
  async apply(subscription: Subscription, items: Item[]): Promise<[Item[], DowngradeFailure?]> {
    const { tenant, filter } = subscription;
    const ready: Item[] = [];
    for (const item of items) {
      const { claim } = item.of;
      const shaping = await this.shares.run(
        tenant,
        'sending',
        oneStep(() => shape(this.directory.snapshot, this.sandbox, subscription, item.event)),
      );
      if (shaping === 'not_in_plan') item.of.result = givenUp(claim, shaping);
      else if ('failure' in shaping) return ready.length > 0 ? [ready] : [[item], shaping];
      else if (
        filter &&
        claim.isUnfiltered &&
        this.directory.snapshot.eventType(item.event.type)?.versions &&
        !(await this.shares.run(tenant, 'sending', meetsFilter(subscription, shaping.event)))
      )
        item.of.result = givenUp(claim, 'cancelled');
      else ready.push(Object.assign(item, shaping));
    }
    // One header cannot speak for events that differ.
    const { headers: first = {} } = ready[0] ?? {};
    const common = Object.entries(first).filter(([name, value]) =>
      ready.every(({ headers }) => headers?.[name] === value),
    );
    const sunset = ready.find(({ headers }) => headers?.Sunset)?.headers;
    if (ready.length > 1)
      for (const item of ready)
        item.headers = {
          ...Object.fromEntries(common),
          ...(sunset && { Deprecation: sunset.Deprecation!, Sunset: sunset.Sunset! }),
        };
    return [ready];
  }

  /** For a test send or a preview. */
  async orRefuse(subscription: Subscription, event: TrackedEvent): Promise<Shaped> {
    const shaping = await shape(this.directory.snapshot, this.sandbox, subscription, event);
    if (shaping === 'not_in_plan')
      throw new Refusal(
        'conflict',
        'not_in_plan',
        `The tenant's plan does not have the type ${JSON.stringify(event.type)}.`,
      );
    if ('failure' in shaping)
      throw new Refusal(shaping.isBusy ? 'unavailable' : 'conflict', 'downgrade_failed', shaping.failure);
    return shaping;
  }
}
