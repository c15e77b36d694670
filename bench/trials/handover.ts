import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { listen } from '../loopback.js';
import type { Trial } from '../work.js';
import { startServices } from './cluster.js';

/** Enough that every partition has one. */
const SUBSCRIPTIONS = 24;
const WATCH_MS = { SIGTERM: 6000, SIGKILL: 21_000 };
const PATIENCE_MS = 30_000;

interface Tick {
  phase: string;
  sentAt: number;
}

export default {
  async run(setting) {
    const waits: { phase: string; ms: number }[] = [];
    const receiver = createServer((request, response) => {
      void (json(request) as Promise<{ data: Tick }>)
        .then(({ data }) => waits.push({ phase: data.phase, ms: Date.now() - data.sentAt }))
        .catch(() => undefined)
        .finally(() => response.end());
    });
    setting.defer(() => receiver.close().closeAllConnections());
    const port = await listen(receiver);
    const { call, firstOf } = await startServices(setting, 2);
    await call('PUT', 'acme', {});
    for (let n = 0; n < SUBSCRIPTIONS; n++) {
      await call('POST', 'acme/subscriptions', {
        url: `http://127.0.0.1:${port}/${n}`,
        eventTypes: ['*'],
      });
    }

    /** Every event has a key of its own, so none waits behind a request that was in flight. */
    let events = 0;
    const publishFor = async (phase: string, ms: number) => {
      const before = events;
      for (const end = Date.now() + ms; Date.now() < end; await sleep(100)) {
        await call('POST', 'acme/events', {
          type: 'tick',
          key: `k${++events}`,
          data: { phase, sentAt: Date.now() },
        });
      }
      return (events - before) * SUBSCRIPTIONS;
    };

    const figures: Record<string, number> = {};
    const faults = { missing: 0 };
    for (const how of ['SIGTERM', 'SIGKILL'] as const) {
      for (const service of ['delivery', 'router']) {
        const phase = `${service} ${how}`;
        const instance = firstOf(service);
        await publishFor('calm', 3000);
        const stopped = instance.stop(how);
        const owed = await publishFor(phase, WATCH_MS[how]);
        const arrived = () => waits.filter((wait) => wait.phase === phase);
        for (const end = Date.now() + PATIENCE_MS; arrived().length < owed && Date.now() < end;)
          await sleep(200);
        faults.missing += Math.max(0, owed - arrived().length);
        figures[phase] = Math.max(...arrived().map(({ ms }) => ms)) / 1000;
        await stopped;
        instance.start();
        await instance.ready();
      }
    }
    const worst = (how: string) =>
      Math.max(figures[`delivery ${how}`]!, figures[`router ${how}`]!).toFixed(1);
    return {
      findings: [
        {
          title: 'Longest wait after a process ends',
          result: `${worst('SIGTERM')} s after a clean stop, ${worst('SIGKILL')} s after a kill`,
          target: '5 s after a clean stop, 20 s after a kill',
        },
      ],
      measures: Object.fromEntries(
        Object.entries(figures).map(([phase, seconds]) => [`${phase}, longest wait, s`, seconds]),
      ),
      figures,
      faults,
    };
  },
} satisfies Trial;
