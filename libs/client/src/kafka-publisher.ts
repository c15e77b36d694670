import { encodeEvent, type Audience, type OutgoingEvent } from './outgoing-events.js';

/** The part of a connected kafkajs producer that is used. Its partitioner must be Java's, which is its default. */
export interface KafkaProducer {
  send(batch: { topic: string; acks: number; messages: { key?: string; value: string }[] }): Promise<unknown>;
}

/** Publishes for a module that has its own connection to Kafka. */
export class KafkaPublisher {
  constructor(
    private readonly producer: KafkaProducer,
    private readonly options: { module?: string; topic?: string } = {},
  ) {}

  /** Resolves with the events' ids once every in-sync replica has them. */
  async publish(to: Audience, events: OutgoingEvent | OutgoingEvent[]): Promise<string[]> {
    const { module, topic = 'hookyard.events' } = this.options;
    const encoded = [events].flat().map((event) => ({
      ...encodeEvent({ module, ...event, ...(typeof to === 'string' ? { tenant: to } : to) }),
      key: String(event.key ?? '') || undefined,
    }));
    await this.producer.send({
      topic,
      acks: -1,
      messages: encoded.map(({ key, json }) => ({ key, value: json })),
    });
    return encoded.map(({ id }) => id);
  }
}
