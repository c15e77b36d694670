import { counter, sampled, type Sample } from '#telemetry';
import type { Consumer } from '../consuming/consumer.js';
import type { Mishap } from '../consuming/partition.js';

/** The running consumers, each with its handler's pattern, which is the same in every installation. */
export const watched = new Map<Consumer, string>();

export const consumed = counter(
  'hookyard_consumed_records_total',
  'Kafka records that were handled.',
  'consumer',
);

const skipped = counter(
  'hookyard_consumer_skipped_offsets_total',
  'Offsets that Kafka deleted before they were read.',
  'consumer',
);
const rewinds = counter(
  'hookyard_consumer_rewinds_total',
  'Times that reading went back, because a log lost its tail or a topic was replaced.',
  'consumer',
);
const unreadable = counter(
  'hookyard_consumer_unreadable_batches_total',
  'Record batches that were damaged, or could not be expanded.',
  'consumer',
);

/** Starts a consumer's counts at 0, and gives what raises them. */
export function mishapCounter(consumer: string): (mishap: Mishap, offsets: number) => void {
  for (const metric of [skipped, rewinds, unreadable]) metric.inc({ consumer }, 0);
  return (mishap, offsets) => {
    if (mishap === 'expired') skipped.inc({ consumer }, offsets);
    else (mishap === 'unreadable' ? unreadable : rewinds).inc({ consumer });
  };
}

/** Several consumers may share a pattern. */
async function summed(read: (consumer: Consumer) => number | Promise<number>): Promise<Sample[]> {
  const sums = new Map<string, number>();
  const readings = [...watched].map(async ([one, consumer]) => {
    const value = await read(one);
    sums.set(consumer, (sums.get(consumer) ?? 0) + value);
  });
  await Promise.all(readings);
  return [...sums].map(([consumer, sum]) => [{ consumer }, sum]);
}

sampled(
  'hookyard_consumer_lag_records',
  "Records that wait in this process's partitions.",
  () => summed((consumer) => consumer.lag()),
  'consumer',
);

sampled(
  'hookyard_consumer_withheld_records',
  "The part of the lag that waits behind a producer's open transaction.",
  () => summed((consumer) => consumer.withheld()),
  'consumer',
);

sampled(
  'hookyard_consumer_unreadable_topics',
  'Topics that are missing, or that this Kafka user may not read.',
  () => summed((consumer) => consumer.unreadableTopics()),
  'consumer',
);
