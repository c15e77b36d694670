import { Injectable } from '@nestjs/common';
import type { Subscription } from '#directory';
import { encodeEvent } from '#events';
import { Producer, Topics } from '#kafka';
import { Settings } from '#settings';
import { clock, formatDuration, pause } from '#values';
import { publicId } from '../delivery-ids.js';
import type { Attempt } from '../queue/record-results.js';
import { flagHeadersOf, type BatchItem } from './batch-item.js';

/** Delivers to a module. Its topic serves every tenant, so a record is the event as producers write it, in no dialect. */
@Injectable()
export class ModuleTopics {
  constructor(
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly settings: Settings,
  ) {}

  async send(subscription: Subscription, item: BatchItem, timeoutMs: number): Promise<Attempt> {
    const at = clock.now();
    const settled = new AbortController();
    const overdue = `Kafka did not acknowledge the record within ${formatDuration(timeoutMs)}.`;
    const error = await Promise.race([
      this.#write(subscription, item),
      pause(timeoutMs, settled.signal).then(() => overdue),
    ]);
    settled.abort();
    return { at, ms: clock.now() - at, ok: error === undefined, error };
  }

  /** Gives what went wrong, in words for the tenant: Kafka's own would name the operator's brokers. */
  async #write({ id, module }: Subscription, item: BatchItem): Promise<string | undefined> {
    const { event, delivery } = item;
    if (module === null || !this.settings.modules.includes(module))
      return `The operator no longer declares the module ${module}.`;
    const headers = {
      'hookyard-version': '1',
      'hookyard-delivery-id': publicId(delivery),
      'hookyard-subscription-id': id,
      ...flagHeadersOf(item),
    };
    const record = { topic: this.topics.module(module), key: event.key, value: encodeEvent(event), headers };
    return this.producer.send([record]).then(
      () => undefined,
      () => `Kafka did not take the record for the module ${module}.`,
    );
  }
}
