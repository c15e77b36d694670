import type { KeyOrder } from '#kafka';
import type { Settings } from '#settings';

/** A producer's batch for a key's old partition may still linger when its first for the new one has left. */
const OVERTAKING_MS = 250;

/** Records that Kafka kept in order by their key stay so when their topic gains partitions. */
export function keyOrder({ partitionGrace }: Settings): KeyOrder {
  return { keysOf: ({ key }) => (key ? [key] : []), graceMs: partitionGrace, overtakingMs: OVERTAKING_MS };
}
