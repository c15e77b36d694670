import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

/** Resolves after `ms`, or as soon as the signal aborts. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => undefined);
}

/** Wraps `work` so that each caller gets a run which began after its call, and callers who wait together share one. */
export function coalesced<T>(work: () => Promise<T>): () => Promise<T> {
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<T> | undefined;
  return () => {
    if (next) return next;
    const run = running.then(() => {
      next = undefined;
      return work();
    });
    running = run.catch(() => undefined);
    return (next = run);
  };
}

/** Does items in groups, one at a time for each name. A group is what has gathered while the last one was under way. */
export function inGroups<Name, Item, Result>(
  most: number,
  work: (name: Name, items: Item[]) => Promise<Result[]>,
): (name: Name, item: Item) => Promise<Result> {
  type Waiting = { item: Item; resolve(result: Result): void; reject(error: unknown): void };
  const lines = new Map<Name, Waiting[]>();
  const workOff = async (name: Name, line: Waiting[]): Promise<void> => {
    // Those that come in the same turn of the event loop join the first.
    await nextTurn();
    while (line.length > 0) {
      const group = line.splice(0, most);
      try {
        const results = await work(
          name,
          group.map(({ item }) => item),
        );
        group.forEach((one, place) => one.resolve(results[place]!));
      } catch (error) {
        // Or those behind would each wait out a failure of their own.
        for (const one of [...group, ...line.splice(0)]) one.reject(error);
      }
    }
    lines.delete(name);
  };
  return (name, item) =>
    new Promise((resolve, reject) => {
      if (lines.get(name)?.push({ item, resolve, reject })) return;
      lines.set(name, [{ item, resolve, reject }]);
      void workOff(name, lines.get(name)!);
    });
}
