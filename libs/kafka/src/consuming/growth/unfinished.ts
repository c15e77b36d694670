/** A record, as far as its order matters. Keys are hashed: two that collide only wait for each other. */
export interface Entry {
  offset: number;
  timestamp: number;
  keys: number[];
}

/** The first of a partition's records that its reader, in whichever process, has not yet committed. */
export class Unfinished {
  /** The log has been looked at up to here. */
  next = 0;
  end = 0;
  committed = 0;
  /** Its entries and their keys. */
  size = 0;
  private readonly entries: Entry[] = [];
  private readonly byKey = new Map<number, Entry[]>();

  get head(): Entry | undefined {
    return this.entries[0];
  }

  /** Forgets what has been committed, or everything if the log or its reader went back. */
  update(committed: number, end: number): void {
    const wentBack = committed < this.committed || end < this.next;
    const kept = wentBack ? -1 : this.entries.findIndex(({ offset }) => offset >= committed);
    const next = wentBack ? committed : Math.max(committed, this.next);
    for (const entry of this.entries.splice(0, kept < 0 ? Infinity : kept)) this.forget(entry);
    Object.assign(this, { committed, end, next });
  }

  add(entry: Entry): void {
    this.entries.push(entry);
    this.size += 1 + entry.keys.length;
    for (const key of entry.keys) if (!this.byKey.get(key)?.push(entry)) this.byKey.set(key, [entry]);
  }

  private forget({ keys }: Entry): void {
    this.size -= 1 + keys.length;
    for (const key of keys) {
      const ofKey = this.byKey.get(key)!;
      if (ofKey.length > 1) ofKey.shift();
      else this.byKey.delete(key);
    }
  }

  /** Whether it holds a record of one of these keys from before that time, or may hold one where we have not looked. */
  hasBefore(time: number, keys: number[]): boolean {
    if (this.next < this.end && (this.entries.at(-1)?.timestamp ?? -Infinity) < time) return true;
    return keys.some((key) => (this.byKey.get(key)?.[0]!.timestamp ?? Infinity) < time);
  }
}

/** Within one millisecond the lower partition goes first, which is the older one where the count was multiplied. */
function blockerOf(partitions: Unfinished[], own: number, entry: Entry | undefined): number {
  if (!entry?.keys.length) return -1;
  return partitions.findIndex(
    (other, index) => index !== own && other.hasBefore(entry.timestamp + (index < own ? 1 : 0), entry.keys),
  );
}

/**
 * Whether a record has to wait for an earlier one of its key in another partition. If timestamps contradict the logs,
 * partitions could wait for each other in a circle. The lowest of them then goes on.
 */
export function mustWait(partitions: Unfinished[], own: number, entry: Entry): boolean {
  let blocker = blockerOf(partitions, own, entry);
  if (blocker < 0) return false;
  if (partitions[own]!.head?.offset !== entry.offset) return true;
  for (const passed = new Set<number>(); blocker > own && !passed.has(blocker);) {
    passed.add(blocker);
    blocker = blockerOf(partitions, blocker, partitions[blocker]!.head);
  }
  return blocker !== own;
}
