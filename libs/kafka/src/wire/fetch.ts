import { PATIENCE_MS } from '../waiting.js';
import type { Channel } from './channel.js';
import { brokerError } from './kafkajs.js';
import type { FetchedPartition, Wanted } from './protocol.js';
import type { Allowance } from './record-batches.js';

const MIB = 1024 * 1024;

export const OFFSET_OUT_OF_RANGE = 1;

export function fetchAllowance(): Allowance {
  return { bytes: 8 * MIB };
}

/** One long poll for committed records. A broker exceeds the sizes only to send one large batch whole. */
export async function fetchPartitions(
  channel: Channel,
  leader: string,
  wanted: Wanted[],
  maxWaitTime: number,
): Promise<FetchedPartition[]> {
  // Any may come first, so that full partitions cannot crowd the others out.
  const first = Math.floor(Math.random() * wanted.length);
  const inTurn = [...wanted.slice(first), ...wanted.slice(0, first)];
  const { errorCode, partitions } = await channel.call(leader, maxWaitTime + PATIENCE_MS, (broker) =>
    broker.fetch({ maxWaitTime, maxBytes: 4 * MIB, maxPartitionBytes: MIB, wanted: inTurn }),
  );
  if (errorCode !== 0) throw brokerError(errorCode);
  return partitions;
}
