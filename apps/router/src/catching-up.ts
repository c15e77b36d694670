import { Browser } from '#kafka';
import { clock, LONGEST_LEAD_MS } from '#values';

/** A handover takes longer than this, so a clock that is no further behind does no harm. */
const PRECISION_MS = 500;

/**
 * A ref is its event's place among those of its key, and begins with the time of routing. So a router whose clock is
 * behind what others have written sets it forward. Kafka only tells whether there is a record from a time on.
 */
export async function catchUpWithClocks(browser: Browser, topic: string): Promise<void> {
  const isBehind = (ms: number): Promise<boolean> =>
    browser.hasRecordFrom(topic, clock.now() + Math.ceil(ms));
  let [least, most] = [PRECISION_MS, LONGEST_LEAD_MS / 2];
  if (!(await isBehind(least)) || (await isBehind(most))) return;
  while (most - least > PRECISION_MS) {
    const middle = (least + most) / 2;
    if (await isBehind(middle)) least = middle;
    else most = middle;
  }
  clock.notBefore(clock.now() + most);
}
