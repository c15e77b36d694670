import { Injectable } from '@nestjs/common';
import { Services, type PullsApi } from '#contracts';
import { partitionFor } from '#kafka';
import { coalesced, pause, Refusal, SECOND, unavailable } from '#values';

/** About as long as partitions take to move. */
const PATIENCE_MS = 10 * SECOND;
const REST_MS = 200;

/** Reaches the delivery process that owns a subscription, wherever that has moved. */
@Injectable()
export class Owners {
  /** By partition. */
  #addresses: (string | null)[] = [];
  readonly #refresh = coalesced(async () => {
    this.#addresses = await this.services.delivery('owners').list({});
    this.services.keepOwners(this.#addresses);
  });

  constructor(private readonly services: Services) {}

  /** The call is made again at the next owner, so it must be safe to repeat. */
  async call<Answer>(
    subscription: string,
    call: (owner: PullsApi) => Promise<Answer>,
    isWanted = (): boolean => true,
  ): Promise<Answer> {
    let failingSince = Infinity;
    for (let tries = 0; ; tries++) {
      const startedAt = performance.now();
      try {
        if (tries > 0 || this.#addresses.length === 0) await this.#refresh();
        const address = this.#addresses[partitionFor(subscription, this.#addresses.length)];
        if (!address) throw unavailable('The delivery service');
        return await call(this.services.pullsAt(address));
      } catch (error) {
        const now = performance.now();
        // A pull that had waited for long was at its owner until now.
        if (tries === 0 || now - startedAt > PATIENCE_MS) failingSince = now;
        const isPassing = error instanceof Refusal && error.kind === 'unavailable';
        if (!isPassing || now - failingSince > PATIENCE_MS || tries > PATIENCE_MS / REST_MS || !isWanted())
          throw error;
        if (tries > 0) await pause(REST_MS);
      }
    }
  }
}
