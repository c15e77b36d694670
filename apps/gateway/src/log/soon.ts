import { setTimeout as sleep } from 'node:timers/promises';

const WAITS_MS = [20, 40, 80, 160, 300, 400, 500];

/** An event that was just accepted is still on its way through Kafka, so this waits for it a little. */
export async function soon<Found>(find: () => Promise<Found | undefined>): Promise<Found | undefined> {
  for (const ms of WAITS_MS) {
    const found = await find();
    if (found) return found;
    await sleep(ms);
  }
  return find();
}
