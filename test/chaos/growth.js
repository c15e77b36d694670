import { setTimeout as sleep } from 'node:timers/promises';
import { until } from './leaderless.js';
import { SOURCE } from './producers.js';

const MOST_PARTITIONS = 100;
/** From this many on they come one at a time, since each costs every broker. */
const MANY_PARTITIONS = 12;

/** Adds one to three partitions to each topic, as an operator would with Kafka's own tools, and does so again later. */
export const addPartitions =
  (times) =>
  async ({ cluster, random, signal, say }) => {
    for (let time = 0; time < times; time++) {
      if (time > 0) await sleep(random.between(8000, 16_000), undefined, { signal });
      for (const topic of random.shuffled(['hookyard.events', 'hookyard.deliveries', SOURCE])) {
        const more = Math.floor(random.between(1, 4));
        let count;
        await until({ brokers: cluster.brokerAddresses, signal }, `${topic} to grow`, async (admin) => {
          const present = (await admin.fetchTopicMetadata({ topics: [topic] })).topics[0].partitions.length;
          count ??= Math.min(present + (present < MANY_PARTITIONS ? more : 1), MOST_PARTITIONS);
          if (present < count) await admin.createPartitions({ topicPartitions: [{ topic, count }] });
          return present >= count;
        });
        say(`  ${topic} has ${count} partitions`);
      }
    }
  };
