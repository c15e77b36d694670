import { randomBytes } from 'node:crypto';

/** The records of a partition that were there when its lineage began. */
export interface Rereading {
  /** Those before this offset may have been handled under another lineage. */
  until: number;
  /** False when Kafka had no offset for the group: that is a first reading, or one whose offsets were lost. */
  certain: boolean;
}

/** A run of a partition's offsets that only ever rise. It is kept as the metadata of the committed offset. */
export interface Lineage {
  topicId: string;
  name: string;
  rereading?: Rereading;
}

export function newLineage(topicId: string, rereading?: Rereading): Lineage {
  return { topicId, name: randomBytes(6).toString('hex'), rereading };
}

/** The third part lasts only while it matters. */
export function encodeLineage({ topicId, name, rereading }: Lineage, offset: number): string {
  if (rereading === undefined || offset >= rereading.until) return `${topicId}/${name}`;
  return `${topicId}/${name}/${rereading.until}${rereading.certain ? '' : '?'}`;
}

/** Undefined for what another program committed. */
export function decodeLineage(metadata: string): Lineage | undefined {
  const [, topicId, name, until, doubt] = /^(\w*)\/(\w+)(?:\/(\d+)(\?)?)?$/.exec(metadata) ?? [];
  if (topicId === undefined || name === undefined) return undefined;
  return { topicId, name, rereading: until ? { until: Number(until), certain: !doubt } : undefined };
}
