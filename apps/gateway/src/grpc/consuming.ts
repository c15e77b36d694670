import type { DescMethod } from '@bufbuild/protobuf';
import type { ServerDuplexStream } from '@grpc/grpc-js';
import { Cancellation, type Pulled } from '#contracts';
import { policyOf, type Directory } from '#directory';
import type { Log } from '#telemetry';
import { millis, MINUTE } from '#values';
import { assertBodyFits } from '../input/reading.js';
import { outcomeOf, type Bridge, type Outcome } from './bridge.js';
import { decode, encode, type Fields } from './messages.js';

type Call = ServerDuplexStream<Buffer, Buffer>;
type Asked = {
  tenant?: string;
  subscriptionId?: string;
  max?: number;
  ack?: string[];
  nack?: string[];
  delay?: string;
};

const USUAL_MAX = 100;

/** One consumer's stream. It pulls for the consumer, as long as fewer than `max` are unanswered. */
export class Consuming {
  /** When each receipt's time runs out, the first one first. */
  readonly #unanswered = new Map<string, number>();
  #pulling = new Cancellation();
  #hasEnded = false;
  #hasFailed = false;
  #wake = (): void => undefined;

  constructor(
    private readonly call: Call,
    private readonly method: DescMethod,
    private readonly bridge: Bridge,
    private readonly directory: Directory,
    private readonly log: Log,
    private readonly write: (response: Buffer) => Promise<unknown>,
  ) {
    call.once('cancelled', () => this.#end());
  }

  async serve(): Promise<void> {
    let first: Asked | undefined;
    let feeding: Promise<void> | undefined;
    for await (const message of this.call.iterator({ destroyOnReturn: false })) {
      const asked = this.#read(message as Buffer);
      if (!asked) break;
      first ??= asked;
      const stale = await this.#settle(first, asked);
      if (!stale) break;
      await this.write(encode(this.method.output, { stale }));
      // The first pull does not wait, so that a refusal of it comes before any end.
      if (!feeding) await this.#pull(first, '0s');
      feeding ??= this.#feed(first);
    }

    this.#end();
    await feeding;
    if (!this.#hasFailed) this.call.end();
  }

  #read(message: Buffer): Asked | undefined {
    try {
      assertBodyFits(message);
      return decode(this.method.input, message);
    } catch (error) {
      return void this.#end(outcomeOf(error, this.log));
    }
  }

  async #settle(
    { tenant, subscriptionId }: Asked,
    { ack = [], nack = [], delay }: Asked,
  ): Promise<string[] | undefined> {
    const one = { ...(tenant && { tenant }), ...(subscriptionId && { subscriptionId }) };
    const answers = await Promise.all([
      this.#ask('Ack', { ...one, receipts: ack }),
      nack.length > 0
        ? this.#ask('Nack', { ...one, receipts: nack, ...(delay && { delay }) })
        : { stale: [] },
    ]);
    for (const receipt of [...ack, ...nack]) this.#unanswered.delete(receipt);
    this.#wake();
    return this.#hasEnded ? undefined : answers.flatMap((answer) => answer!.stale as string[]);
  }

  async #feed(first: Asked): Promise<void> {
    while (!this.#hasEnded) {
      const now = performance.now();
      for (const [receipt, until] of this.#unanswered) if (until <= now) this.#unanswered.delete(receipt);
      if (this.#unanswered.size < (first.max ?? USUAL_MAX)) await this.#pull(first, '30s');
      else {
        const timer = setTimeout(() => this.#wake(), this.#unanswered.values().next().value! - now);
        await new Promise<void>((resolve) => (this.#wake = resolve));
        clearTimeout(timer);
      }
    }
  }

  async #pull({ tenant, subscriptionId, max = USUAL_MAX }: Asked, wait: string): Promise<void> {
    const request = { tenant, subscriptionId, max: max - this.#unanswered.size, wait };
    const answer = await this.#ask('Pull', request, (this.#pulling = new Cancellation()));
    const messages = (answer?.data ?? []) as Pulled[];
    if (messages.length === 0) return;
    const { snapshot } = this.directory;
    const subscription = snapshot.subscriptionCalled(tenant!, subscriptionId!);
    const timeoutMs = subscription
      ? millis(policyOf(subscription, snapshot.dialectOf(subscription)).timeout)
      : MINUTE;
    for (const { receipt } of messages) this.#unanswered.set(receipt, performance.now() + timeoutMs);
    await this.write(encode(this.method.output, { messages }));
  }

  async #ask(name: string, fields: Fields, gone?: Cancellation): Promise<Fields | undefined> {
    const method = this.method.parent.methods.find((one) => one.name === name)!;
    const { body, response, ...status } = await this.bridge.answer(method, fields, this.call.metadata, gone);
    if (!response) this.#end(status);
    return body;
  }

  #end(failure?: Outcome): void {
    if (failure && !this.#hasEnded) {
      this.#hasFailed = true;
      this.call.emit('error', failure);
    }
    this.#hasEnded = true;
    this.#pulling.cancel();
    this.#wake();
  }
}
