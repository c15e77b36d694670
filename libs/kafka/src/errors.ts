/** Kafka did not answer in time. A write that fails this way may or may not have been stored. */
export class KafkaUnavailableError extends Error {
  override name = 'KafkaUnavailableError';
}

/** A certificate or a password was not accepted. Running services treat it as an outage, and keep trying. */
export class KafkaRefusedError extends KafkaUnavailableError {
  override name = 'KafkaRefusedError';

  constructor(
    readonly layer: 'TLS' | 'SASL',
    address: string,
    reason: string,
  ) {
    super(`The ${layer} handshake with ${address} failed: ${reason.replace(/\.$/, '')}.`);
  }
}

/** Records come faster than Kafka takes them. Nothing of the call was sent. */
export class KafkaBusyError extends KafkaUnavailableError {
  override name = 'KafkaBusyError';

  constructor() {
    super('Too much is waiting for Kafka. Send less at once, and try again shortly.');
  }
}

/** Kafka takes no record whose time is far from its own. */
export class KafkaClockError extends KafkaUnavailableError {
  override name = 'KafkaClockError';

  constructor() {
    super(
      "Kafka refuses this host's time, since their clocks are too far apart. The operator must set them right.",
    );
  }
}

export class UnknownTopicError extends KafkaUnavailableError {
  override name = 'UnknownTopicError';

  constructor(readonly topic: string) {
    super(`The Kafka topic ${topic} does not exist. "hookyard migrate" creates Hookyard's topics.`);
  }
}

export class RecordTooLargeError extends Error {
  override name = 'RecordTooLargeError';

  constructor(topic: string, bytes: number) {
    super(`A record of about ${bytes} bytes is larger than max.message.bytes of the topic ${topic}.`);
  }
}

/** An error code in a broker's answer. */
export class BrokerError extends Error {
  override name = 'BrokerError';

  constructor(
    /** The protocol's name for it, such as NOT_LEADER_FOR_PARTITION. */
    readonly type: string,
    readonly retriable: boolean,
    message: string,
  ) {
    super(`${type}: ${message}`);
  }
}

export function isBrokerError(error: unknown, ...types: string[]): boolean {
  return error instanceof BrokerError && types.includes(error.type);
}

/** Whether an ACL stands in the way. */
export function isForbidden(error: unknown): boolean {
  return error instanceof BrokerError && error.type.endsWith('_AUTHORIZATION_FAILED');
}

/** Whether the same request may succeed later. */
export function isTransient(error: unknown): boolean {
  return error instanceof KafkaUnavailableError || (error instanceof BrokerError && error.retriable);
}
