import type { Consumer } from '#kafka';
import { counter, sampled, type Sample } from '#metrics';

/** The running consumers, each with its handler's pattern, which is the same in every installation. */
export const watched = new Map<Consumer, string>();

export const consumed = counter(
  'hookyard_consumed_records_total',
  'Kafka records that were handled.',
  'consumer',
);

sampled(
  'hookyard_consumer_lag_records',
  "Records that wait in this process's partitions.",
  () =>
    Promise.all(
      [...watched].map(async ([one, consumer]): Promise<Sample> => [{ consumer }, await one.lag()]),
    ),
  'consumer',
);
