import { Injectable } from '@nestjs/common';
import type { DeliveryRecord } from '#events';

export type Message = Exclude<DeliveryRecord, { event: object }>;
/** `origin` is the record's `topic/partition/offset`. */
type Handler<Kind> = (message: Extract<Message, { kind: Kind }>, origin: string) => Promise<void> | void;

/** Passes on what else is written to a subscription's owner: tickets, retries, and word of jobs. */
@Injectable()
export class Inbox {
  readonly #handlers = new Map<
    Message['kind'],
    ((message: never, origin: string) => Promise<void> | void)[]
  >();

  on<Kind extends Message['kind']>(kind: Kind, handler: Handler<Kind>): void {
    this.#handlers.set(kind, [...(this.#handlers.get(kind) ?? []), handler]);
  }

  async handle(message: Message, origin: string): Promise<void> {
    for (const handler of this.#handlers.get(message.kind)!) await handler(message as never, origin);
  }
}
