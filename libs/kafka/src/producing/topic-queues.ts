import { KafkaBusyError } from '../errors.js';
import type { TopicLayout } from '../wire/layouts.js';
import { MAX_QUEUED_BYTES, type Entry } from './call.js';
import { PartitionQueue } from './partition-queue.js';
import { partitionFor } from './partitioner.js';

/** So that a partition which takes nothing leaves room for the others. */
const MAX_BYTES_WHILE_FAILING = MAX_QUEUED_BYTES / 4;

export const isKeyless = ({ record }: Entry): boolean =>
  record.partition === undefined && (record.key === undefined || record.key === null);

/** One topic's queues, and the choice between them. */
export class TopicQueues {
  private readonly queues: PartitionQueue[] = [];
  private sticky?: PartitionQueue;

  constructor(private readonly topic: string) {}

  /** Keys are spread over the first `count` partitions. Throws if the record cannot go there. */
  queueFor({ record }: Entry, layout: TopicLayout, count: number): PartitionQueue {
    const { key, partition: asked } = record;
    const partition = asked ?? (key === undefined || key === null ? undefined : partitionFor(key, count));
    if (partition === undefined) return this.forKeyless(layout);
    if (!(partition in layout.leaders))
      throw new RangeError(`The topic ${this.topic} has no partition ${partition}.`);
    const queue = this.queueOf(partition);
    if (queue.failure !== undefined && queue.bytes > MAX_BYTES_WHILE_FAILING) throw new KafkaBusyError();
    return queue;
  }

  /** Keyless records join others that still wait. Otherwise they take the partitions in turn, passing over those without a leader. */
  private forKeyless({ leaders }: TopicLayout): PartitionQueue {
    const { sticky } = this;
    if (sticky?.hasWaiting && sticky.failure === undefined && leaders[sticky.partition]) return sticky;
    const last = sticky?.partition ?? Math.floor(Math.random() * leaders.length);
    const later = leaders.findIndex((leader, partition) => partition > last && leader !== undefined);
    return (this.sticky = this.queueOf(later >= 0 ? later : Math.max(0, leaders.findIndex(Boolean))));
  }

  private queueOf(partition: number): PartitionQueue {
    return (this.queues[partition] ??= new PartitionQueue(this.topic, partition));
  }
}
