import { tenantOrigin } from '#events';
import type { IncomingRecord, RecordBatch } from '#kafka';
import type { Reading } from './fan-out.js';

/** What holds for all records of a partition, while it is read without a break. */
export type Origin = Omit<RecordBatch, 'records'>;

/** By how much a producer's clock may be behind. */
const CLOCK_SKEW_MS = 2000;

/**
 * A record that is read again is owed only to subscriptions that existed at its timestamp. Hookyard's own topic
 * has been read since it was made. Another, with no offsets, may be new to the router, and all of it is then owed.
 * A record that leaves out of its partition's order names the `incarnation` of the tenant whose order it keeps.
 */
export function readingOf(
  { topic, partition, lineage, rereading }: Origin,
  { offset, timestamp }: IncomingRecord,
  ownTopic: string,
  incarnation?: string,
): Reading {
  const origin = `${topic}/${partition}`;
  const source: Reading['source'] = [
    incarnation ? tenantOrigin(origin, incarnation) : origin,
    lineage,
    offset,
  ];
  if (rereading === undefined || offset >= rereading.until) return { source };
  const readBefore = (rereading.certain || topic === ownTopic) && timestamp > 0;
  return { source, again: true, madeBefore: readBefore ? timestamp + CLOCK_SKEW_MS : undefined };
}
