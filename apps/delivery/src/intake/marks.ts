import { partitionOfOrigin, tenantOrigin, type RoutedEvent } from '#events';

/** For each origin of the router's records, the furthest position whose event has been taken in here. */
export type Marks = Record<string, [lineage: string, offset: number]>;

/** Marks are written with every intake. Without its mark, an event that is read twice is still stored once. */
const MOST_TENANT_MARKS = 200;

function hasReached(mark: Marks[string] | undefined, lineage: string, offset: number): boolean {
  return mark?.[0] === lineage && mark[1] >= offset;
}

type Marked = Pick<RoutedEvent, 'source' | 'incarnation' | 'partitions' | 'unmarked'>;

/** By another count a partition has other subscriptions, so each count has marks of its own. */
function originsOf({ source: [origin], incarnation, partitions }: Marked): {
  own: string;
  whole: string;
  tenants: string;
} {
  const own = `${partitions}@${origin}`;
  const whole = partitionOfOrigin(own);
  return { own, whole, tenants: tenantOrigin(whole, incarnation) };
}

export function countsIn(marks: Marks): number[] {
  return Object.keys(marks).flatMap((origin) => /^(\d+)@/.exec(origin)?.slice(1).map(Number) ?? []);
}

export function hasPassed(marks: Marks, routed: Marked): boolean {
  const { whole, tenants } = originsOf(routed);
  const [, lineage, offset] = routed.source;
  return hasReached(marks[whole], lineage, offset) || hasReached(marks[tenants], lineage, offset);
}

/**
 * Moves the mark up to this event, or gives false if it is already past it: the router then read the
 * event twice, after a crash. Its first routing stands. A filter widened in between would otherwise
 * add a delivery behind later events of the same key.
 */
export function advance(marks: Marks, routed: Marked): boolean {
  const [, lineage, offset] = routed.source;
  const { own, whole } = originsOf(routed);
  if (hasReached(marks[own], lineage, offset)) return false;
  const isNew = !hasPassed(marks, routed);
  if (routed.unmarked) return isNew;
  if (own === whole && marks[own]?.[0] !== lineage) {
    for (const [key, mark] of Object.entries(marks))
      if (partitionOfOrigin(key) === whole && mark[0] !== lineage) delete marks[key];
  }
  marks[own] = [lineage, offset];
  return isNew;
}

/** For an event that is taken in ahead of another tenant's earlier one, or behind a later. It moves only its tenant's mark. */
export function outOfOrder(routed: RoutedEvent): RoutedEvent {
  routed.source[0] = tenantOrigin(partitionOfOrigin(routed.source[0]), routed.incarnation);
  return routed;
}

/** Drops the marks of tenants that their partition's own mark has passed, and the oldest if many are left. With `count`, also those of any other count. */
export function prune(marks: Marks, count?: number): void {
  const kept: string[] = [];
  for (const [origin, [lineage, offset]] of Object.entries(marks)) {
    const partition = partitionOfOrigin(origin);
    if (count !== undefined && !origin.startsWith(`${count}@`)) delete marks[origin];
    else if (origin === partition) continue;
    else if (hasReached(marks[partition], lineage, offset)) delete marks[origin];
    else kept.push(origin);
  }
  for (const origin of kept.slice(0, -MOST_TENANT_MARKS)) delete marks[origin];
}
