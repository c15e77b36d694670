import { setTimeout as sleep } from 'node:timers/promises';
import kafkajs from 'kafkajs';

/** Repeats a step with a new client each time, until it gives true. */
export async function until({ brokers, signal }, what, step) {
  let failure;
  for (const deadline = Date.now() + 60_000; Date.now() < deadline; await sleep(250, undefined, { signal })) {
    const options = {
      brokers,
      logLevel: kafkajs.logLevel.NOTHING,
      retry: { retries: 1 },
    };
    const admin = new kafkajs.Kafka(options).admin();
    try {
      await admin.connect();
      if (await step(admin)) return;
    } catch (error) {
      failure = error;
    } finally {
      await admin.disconnect();
    }
  }
  throw new Error(`Waited a minute for ${what}.`, { cause: failure });
}

/** Leaves one partition a single replica, and stops that replica's broker. The other partitions keep a leader. */
export async function removeLeader({ cluster, random, signal, say }) {
  const topic = random.pick(['hookyard.events', 'hookyard.deliveries']);
  const partition = Math.floor(random.between(0, Number(cluster.env.HOOKYARD_PARTITIONS)));
  const ids = random.shuffled(cluster.brokers.map((_, index) => index + 1));
  const others = { brokers: cluster.brokerAddresses.filter((_, index) => index + 1 !== ids[0]), signal };
  const describe = async (admin) =>
    (await admin.fetchTopicMetadata({ topics: [topic] })).topics[0].partitions.find(
      ({ partitionId }) => partitionId === partition,
    );
  const assign = (replicas) =>
    until(others, `${replicas.length} replica(s) in sync`, async (admin) => {
      await admin.alterPartitionReassignments({
        topics: [{ topic, partitionAssignment: [{ partition, replicas }] }],
      });
      return (await describe(admin)).isr.length === replicas.length;
    });

  await assign(ids.slice(0, 1));
  const broker = cluster.brokers[ids[0] - 1];
  await broker.crash('SIGTERM');
  // kafkajs reports a partition's error as the failure of the whole request.
  await until(others, 'the partition to lose its leader', (admin) =>
    describe(admin).then(
      ({ leader }) => leader === -1,
      (error) => (error.cause ?? error).type === 'LEADER_NOT_AVAILABLE' || Promise.reject(error),
    ),
  );
  say(`  ${topic} ${partition} has no leader`);
  await broker.start();
  await assign(ids);
}
