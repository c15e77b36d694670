import type { SourceStart } from '#directory';
import type { Browser } from '#kafka';

/** The next offset that a group will read, in each partition. Where it has committed none, `start` decides. */
export async function nextOffsets(
  browser: Browser,
  { topic, topicId, group }: { topic: string; topicId: string; group: string },
  start?: SourceStart,
): Promise<number[]> {
  const firsts = await browser.offsets(topic, 'start');
  const committed = await browser.committed(group, topic, firsts.length);
  const given = start?.topicId === topicId ? start.offsets : [];
  const time = start?.time ?? null;
  const begins =
    time !== null && committed.some((offset) => offset < 0) ? await browser.offsets(topic, time) : given;
  return firsts.map((first, at) => Math.max(first, committed[at]! >= 0 ? committed[at]! : (begins[at] ?? 0)));
}
