import type { EventInput, Replay } from '#client';
import { staged, type Cases } from './case.js';
import { times, TYPE } from './heavy-tenant.js';

const objects = (count: number) => JSON.stringify(times(count, (n) => ({ n })));

export default {
  relay: {
    title: 'A test that its receiver publishes again before answering',
    async act(heavy) {
      const id = await heavy.subscribeOne();
      heavy.onRequest = async (body) => {
        const event = JSON.parse(body.toString()) as EventInput;
        await heavy.call('POST', '/events', { id: event.id, type: event.type, data: event.data });
        await new Promise((resolve) => setTimeout(resolve, 500));
      };
      await heavy.call('POST', `/subscriptions/${id}/test`, { eventType: TYPE });
      // Time for the relayed event to be taken in, and for its result to be stored.
      await new Promise((resolve) => setTimeout(resolve, 5000));
      await heavy.receive(1);
    },
  },
  'wide-fan-out': {
    title: 'One event for 5,000 subscriptions',
    prepare: (heavy) => heavy.importSubscriptions(5000),
    act: async (heavy) => heavy.receive(5000 * (await heavy.publish(1, '{}')).length),
  },
  rendering: {
    title: 'Three events of 1 MB to 100 subscriptions whose dialect compacts them',
    prepare: (heavy) => heavy.subscribe(100, () => ({ dialect: 'proign' })),
    act: async (heavy) => heavy.receive(100 * (await heavy.publish(3, objects(85_000))).length),
  },
  replays: staged({
    title: '80 replays of 2,000 events at once, through filters',
    async prepare(heavy) {
      const since = new Date().toISOString();
      let last: string | undefined;
      for (let sent = 0; sent < 2000; sent += 500) {
        const events = times(500, () => `{"type":"${TYPE}","data":${objects(100)}}`);
        last = (await heavy.asOperator<{ ids: string[] }>('POST', '/events', `[${events.join()}]`)).ids.at(
          -1,
        );
      }
      await heavy.until('the log', () => heavy.asOperator('GET', `/events/${last}`).catch(() => false));
      const subscriptions = await heavy.subscribe(40, (s) => ({ filter: { n: { $lt: -s } } }));
      return { since, subscriptions };
    },
    async act(heavy, _, { since, subscriptions }) {
      const paths = subscriptions.flatMap(({ id }) => times(2, () => `/subscriptions/${id}/replay`));
      const jobs = await Promise.all(
        paths.map((path) => heavy.asOperator<Replay>('POST', path, { since, only: 'missing' })),
      );
      for (const [index, { id }] of jobs.entries()) {
        const isDone = async () =>
          (await heavy.asOperator<Replay>('GET', `${paths[index]}s/${id}`)).status === 'completed';
        await heavy.until('a replay', isDone);
      }
    },
  }),
} satisfies Cases;
