import { Injectable } from '@nestjs/common';
import { isolating, isValueFault } from '#fairness';
import { RecordTooLargeError } from '#kafka';
import { Database, isRowFault } from '#postgres';
import { Chore, Chores } from '#runtime';
import { clock, Refusal, SECOND } from '#values';
import { SetAside } from '../intake/set-aside.js';
import type { OutboxMessage } from '../queue/outbox-messages.js';
import { Writer } from '../queue/writer.js';

const PAGE = 500;

/** Each has a loop of its own, so that no retry waits behind attempts or alerts. The table works it out from a message's kind. */
const LANES = {
  deliveries: { intervalMs: 3 * SECOND, page: PAGE, condition: 'true' },
  attempts: { intervalMs: SECOND / 2, page: 50, condition: 'true' },
  // Only each subscription's oldest, so that its alerts stay in order whichever processes pass them on.
  alerts: {
    intervalMs: 3 * SECOND,
    page: 50,
    condition: `NOT EXISTS (
      SELECT FROM delivery.outbox b WHERE b.lane = 'alerts' AND b.message ->> 'subscription' = o.message ->> 'subscription' AND b.serial < o.serial OFFSET 0)`,
  },
};
type Lane = keyof typeof LANES;

/** A lease rather than an open transaction, so that a frozen process holds nothing for long. */
const leaseOf = (lane: Lane): string => `
  WITH leased AS (
    UPDATE delivery.outbox SET leased_until = $1::timestamptz + interval '10 seconds' WHERE serial = ANY (ARRAY(
      SELECT serial FROM delivery.outbox o WHERE lane = '${lane}' AND leased_until < $1 AND ${LANES[lane].condition}
      ORDER BY serial LIMIT ${LANES[lane].page} FOR UPDATE SKIP LOCKED
    )) RETURNING serial, message
  )
  TABLE leased ORDER BY serial`;

interface Handler {
  kinds: OutboxMessage['kind'][];
  atOnce: number;
  send(messages: OutboxMessage[]): Promise<void>;
}

function isOwnFault(error: unknown): boolean {
  if (error instanceof Refusal) return error.kind !== 'unavailable';
  return error instanceof RecordTooLargeError || isRowFault(error) || isValueFault(error);
}

/** Passes the outbox's messages on, at least once each. Any process may pass on any message. */
@Injectable()
export class Outbox {
  readonly #lanes = new Map<Lane, { handlers: Handler[]; chore: Chore }>();

  constructor(
    private readonly database: Database,
    private readonly setAside: SetAside,
    private readonly chores: Chores,
    writer: Writer,
  ) {
    writer.on('outbox', () => this.wake());
  }

  handle<Kind extends OutboxMessage['kind']>(
    lane: Lane,
    kinds: Kind[],
    send: (messages: Extract<OutboxMessage, { kind: Kind }>[]) => Promise<void>,
    atOnce = PAGE,
  ): void {
    const relayAll = async (stopping: AbortSignal): Promise<void> => {
      while ((await this.relayPage(lane)) && !stopping.aborted);
    };
    if (!this.#lanes.has(lane))
      this.#lanes.set(lane, {
        handlers: [],
        chore: this.chores.add(`Passing on ${lane}`, LANES[lane].intervalMs, relayAll),
      });
    this.#lanes.get(lane)!.handlers.push({ kinds, atOnce, send });
  }

  wake(): void {
    for (const lane of ['deliveries', 'alerts'] as const) this.#lanes.get(lane)?.chore.wake();
  }

  /** Tells whether more may be waiting. */
  async relayPage(lane: Lane): Promise<boolean> {
    const rows = await this.database.rows<{ serial: string; message: OutboxMessage }>(leaseOf(lane), [
      clock.date(),
    ]);
    for (const handler of this.#lanes.get(lane)!.handlers) {
      for (
        const left = rows.filter(({ message }) => handler.kinds.includes(message?.kind));
        left.length > 0;
      ) {
        const some = left.splice(0, handler.atOnce);
        await isolating(some, {
          isOwnFault,
          attempt: (part) => handler.send(part.map(({ message }) => message)),
          setAside: ({ serial, message }, error) =>
            this.setAside.add('outbox', error, {
              tenant: 'tenant' in message ? message.tenant : undefined,
              origin: `delivery.outbox/${serial}`,
              value: message,
            }),
        });
        await this.database.change('DELETE FROM delivery.outbox WHERE serial = ANY ($1)', [
          some.map(({ serial }) => serial),
        ]);
      }
    }
    return rows.length >= (lane === 'alerts' ? 1 : LANES[lane].page);
  }
}
