import { KafkaUnavailableError } from '../errors.js';
import type { CommittedOffset } from '../wire/protocol.js';

/**
 * Keeps a group's offsets beside what its handler stores. They are written before Kafka's, so a store that is behind
 * Kafka has lost something, as by a restore, and reading goes back to where it is.
 */
export interface OffsetStore {
  /** Call it as a generation begins, before `read`. */
  open(): Promise<void>;
  read(): Promise<CommittedOffset[]>;
  write(offsets: CommittedOffset[]): Promise<void>;
  /** Whether it may have gone back since it was opened. */
  isInDoubt(): Promise<boolean>;
}

/** Begins the metadata of an offset that was written to a store, so that an empty store is known to have lost it. */
const STORED = '=';

export function markedAsStored(offset: CommittedOffset): CommittedOffset {
  return { ...offset, metadata: STORED + offset.metadata };
}

const topicIdOf = ({ metadata }: CommittedOffset): string | undefined => metadata.split('/')[0];

/** Where to go on from, given what Kafka and the store have of one partition. */
export function resumePoint(
  committed: CommittedOffset,
  stored: CommittedOffset | undefined,
): CommittedOffset {
  if (!committed.metadata.startsWith(STORED)) return committed;
  const inKafka = { ...committed, metadata: committed.metadata.slice(STORED.length) };
  if (!stored) return { ...inKafka, offset: -1, epoch: -1, metadata: '' };
  return stored.offset < inKafka.offset || topicIdOf(stored) !== topicIdOf(inKafka) ? stored : inKafka;
}

/** A consumer waits for its store as it does for Kafka. */
export function storeIsAway(cause: unknown): never {
  throw new KafkaUnavailableError('The offsets that are kept in the database cannot be reached.', { cause });
}
