import type { RoutedEvent } from '#routing';

/** For each partition that the router reads, the furthest position whose event has been taken in here. */
export type Marks = Record<string, [lineage: string, offset: number]>;

/**
 * Moves the mark up to this event, or gives false if it is already past it: the router then read the
 * event twice, after a crash. Its first routing stands. A filter widened in between would otherwise
 * add a delivery behind later events of the same key.
 */
export function advance(marks: Marks, [partition, lineage, offset]: RoutedEvent['source']): boolean {
  const mark = marks[partition];
  if (mark?.[0] === lineage && mark[1] >= offset) return false;
  marks[partition] = [lineage, offset];
  return true;
}
