import { Injectable } from '@nestjs/common';
import { isolating, isValueFault } from '#fairness';
import { Database, isRowFault } from '#postgres';
import { publicId } from '../delivery-ids.js';
import { SetAside } from '../intake/set-aside.js';
import { commit, type Commit, type CommitAnswer } from './commit.js';
import type { Result } from './record-results.js';

const isOwnFault = (error: unknown): boolean => isRowFault(error) || isValueFault(error);

/** A commit holds many tenants' rows. If one of them makes it fail, it is made in parts, and that row is left out. */
@Injectable()
export class SplitCommits {
  constructor(
    private readonly database: Database,
    private readonly setAside: SetAside,
  ) {}

  /** An arrival that could not be stored has its `fault` set. */
  async make(work: Commit): Promise<CommitAnswer> {
    try {
      return await commit(this.database, work);
    } catch (error) {
      if (!isOwnFault(error)) throw error;
      return this.#makeInParts(work);
    }
  }

  /** The watermarks are left to the next intake. Until then, only its stored id keeps an event from being taken twice. */
  async #makeInParts(work: Commit): Promise<CommitAnswer> {
    const whole: CommitAnswer = { lost: null, streaks: [], conflicts: [], claims: [] };
    const take = async (part: Partial<Commit>): Promise<CommitAnswer> => {
      const answer = await commit(this.database, {
        ...work,
        results: [],
        arrivals: [],
        watermarks: [],
        claims: [],
        outbox: [],
        ...part,
      });
      whole.lost ??= answer.lost;
      whole.streaks!.push(...(answer.streaks ?? []));
      return answer;
    };
    // A fault that needs no row at all is not one of theirs.
    await take({ outbox: work.outbox });

    await isolating(work.results, {
      isOwnFault,
      attempt: (results) => take({ results }),
      setAside: (result, error) => this.#storeAnyhow(result, error, (one) => take({ results: [one] })),
    });
    await isolating(work.arrivals, {
      isOwnFault,
      attempt: async (arrivals) => {
        const first = work.arrivals.indexOf(arrivals[0]!);
        for (const place of (await take({ arrivals })).conflicts ?? []) whole.conflicts!.push(first + place);
      },
      setAside: (arrival, error) => void (arrival.fault = error),
    });
    await isolating(work.claims, {
      isOwnFault,
      attempt: async (claims) => {
        const first = work.claims.indexOf(claims[0]!);
        for (const claim of (await take({ claims })).claims ?? [])
          whole.claims!.push({ ...claim, request: first + claim.request });
      },
      setAside: ({ subscription }, error) =>
        this.setAside.keep('claims', error, {
          origin: `delivery.queue/${subscription}`,
          value: { subscription },
        }),
    });
    return whole;
  }

  /** Ends the delivery without its attempt, which frees its key. If even that fails, its claim lapses and it is sent again. */
  async #storeAnyhow(
    result: Result,
    error: unknown,
    store: (result: Result) => Promise<unknown>,
  ): Promise<void> {
    const isStored = (one: Result): Promise<boolean> =>
      store(one).then(
        () => true,
        (again: Error) => (isOwnFault(again) ? false : Promise.reject(again)),
      );
    const { tenant, id, token } = result;
    const ending = result.ending ?? 'set_aside';
    const outbox = result.ending ? result.outbox : undefined;
    const deliveryId = publicId(id);
    const isEnded = await isStored({ tenant, id, token, ending, outbox });
    const value = { tenant, deliveryId, statusCode: result.status, ending: isEnded ? ending : null };
    this.setAside.keep('results', error, { tenant, origin: `delivery.queue/${deliveryId}`, value });
  }
}
