import { partitionOfOrigin, tenantOrigin, type RoutedEvent } from '#events';

/** For each origin of the router's records, the furthest position whose event has been taken in here. */
export type Watermarks = Record<string, [lineage: string, offset: number]>;

/** Watermarks are written with every intake. Without its watermark, an event that is read twice is still stored once. */
const MOST_TENANT_WATERMARKS = 200;

function hasReached(watermark: Watermarks[string] | undefined, lineage: string, offset: number): boolean {
  return watermark?.[0] === lineage && watermark[1] >= offset;
}

type Marked = Pick<RoutedEvent, 'source' | 'incarnation' | 'partitions' | 'unmarked'>;

/** By another count a partition has other subscriptions, so each count has watermarks of its own. */
function originsOf({ source: [origin], incarnation, partitions }: Marked): {
  own: string;
  whole: string;
  tenants: string;
} {
  const own = `${partitions}@${origin}`;
  const whole = partitionOfOrigin(own);
  return { own, whole, tenants: tenantOrigin(whole, incarnation) };
}

export function countsIn(watermarks: Watermarks): number[] {
  return Object.keys(watermarks).flatMap((origin) => /^(\d+)@/.exec(origin)?.slice(1).map(Number) ?? []);
}

export function hasPassed(watermarks: Watermarks, routed: Marked): boolean {
  const { whole, tenants } = originsOf(routed);
  const [, lineage, offset] = routed.source;
  return hasReached(watermarks[whole], lineage, offset) || hasReached(watermarks[tenants], lineage, offset);
}

/**
 * Moves the watermark up to this event, or gives false if it is already past it: the router then read the
 * event twice, after a crash. Its first routing stands. A filter widened in between would otherwise
 * add a delivery behind later events of the same key.
 */
export function advance(watermarks: Watermarks, routed: Marked): boolean {
  const [, lineage, offset] = routed.source;
  const { own, whole } = originsOf(routed);
  if (hasReached(watermarks[own], lineage, offset)) return false;
  const isNew = !hasPassed(watermarks, routed);
  if (routed.unmarked) return isNew;
  if (own === whole && watermarks[own]?.[0] !== lineage) {
    for (const [key, watermark] of Object.entries(watermarks))
      if (partitionOfOrigin(key) === whole && watermark[0] !== lineage) delete watermarks[key];
  }
  watermarks[own] = [lineage, offset];
  return isNew;
}

/** For an event that is taken in ahead of another tenant's earlier one, or behind a later. It moves only its tenant's watermark. */
export function outOfOrder(routed: RoutedEvent): RoutedEvent {
  routed.source[0] = tenantOrigin(partitionOfOrigin(routed.source[0]), routed.incarnation);
  return routed;
}

/** Drops the watermarks of tenants that their partition's own watermark has passed, and the oldest if many are left. With `count`, also those of any other count. */
export function prune(watermarks: Watermarks, count?: number): void {
  const kept: string[] = [];
  for (const [origin, [lineage, offset]] of Object.entries(watermarks)) {
    const partition = partitionOfOrigin(origin);
    if (count !== undefined && !origin.startsWith(`${count}@`)) delete watermarks[origin];
    else if (origin === partition) continue;
    else if (hasReached(watermarks[partition], lineage, offset)) delete watermarks[origin];
    else kept.push(origin);
  }
  for (const origin of kept.slice(0, -MOST_TENANT_WATERMARKS)) delete watermarks[origin];
}
