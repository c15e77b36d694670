import { flood, Lanes } from './lanes.js';
import type { Receiver } from './receiver/receiver.js';
import type { Faults } from './faults.js';
import { clock, envelope, sign, type Workload } from './workload.js';

const MAX_REQUESTS = 1_000_000;

/**
 * L: the requests a second at which one Node process signs and POSTs 1 KiB bodies to the receiver with
 * undici, over 64 connections, storing nothing. Machines change speed by the minute; ratios to L do not.
 */
export async function measureYardstick(
  receiver: Receiver,
  workload: Workload,
  seconds: number,
): Promise<{ rate: number; faults: Faults }> {
  await receiver.open({ round: workload.round, subscriptions: 1, events: MAX_REQUESTS });
  const lanes = new Lanes(receiver.origin);
  const send = (index: number) => {
    const id = `dlv_${index}`;
    const timestamp = String(Math.floor(Date.now() / 1000));
    const body = Buffer.from(envelope(workload.data(index)));
    const headers = {
      'content-type': 'application/json',
      'user-agent': 'Hookyard/yardstick',
      'webhook-id': id,
      'webhook-timestamp': timestamp,
      'webhook-signature': sign(id, timestamp, body),
    };
    return lanes.post(index, '/0', headers, body);
  };

  try {
    const startedAt = clock();
    const endAt = startedAt + seconds * 1e6;
    const sent = await flood((index) => index < MAX_REQUESTS && clock() < endAt, send);
    const { deliveries, lastArrivalAt, faults } = await receiver.summary(sent);
    return { rate: deliveries / ((lastArrivalAt - startedAt) / 1e6), faults };
  } finally {
    await lanes.close();
  }
}
