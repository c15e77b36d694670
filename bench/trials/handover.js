import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster } from '../../test/chaos/cluster.js';
import { Operator } from '../../test/chaos/operator.js';

/** Enough that every partition has one. */
const SUBSCRIPTIONS = 24;
const WATCH_MS = { SIGTERM: 6000, SIGKILL: 21_000 };
const PATIENCE_MS = 30_000;

export default {
  async run({ defer, signal }) {
    const waits = [];
    const receiver = createServer(async (request, response) => {
      const { data } = await json(request).catch(() => ({}));
      if (data) waits.push({ ...data, ms: Date.now() - data.sentAt });
      response.end();
    });
    const cluster = new Cluster();
    defer(
      () => receiver.close().closeAllConnections(),
      () => cluster.close(),
    );
    await Promise.all([once(receiver.listen(0, '127.0.0.1'), 'listening'), cluster.start(1)]);
    const operator = new Operator(cluster, signal);
    await operator.call('PUT', 'acme', {});
    for (let n = 0; n < SUBSCRIPTIONS; n++) {
      await operator.call('POST', 'acme/subscriptions', {
        url: `http://127.0.0.1:${receiver.address().port}/${n}`,
        eventTypes: ['*'],
      });
    }

    /** Every event has a key of its own, so none waits behind a request that was in flight. */
    let events = 0;
    const publishFor = async (phase, ms) => {
      const before = events;
      for (const end = Date.now() + ms; Date.now() < end; await sleep(100)) {
        await operator.call('POST', 'acme/events', {
          type: 'tick',
          key: `k${++events}`,
          data: { phase, sentAt: Date.now() },
        });
      }
      return (events - before) * SUBSCRIPTIONS;
    };

    const figures = {};
    const faults = { missing: 0 };
    for (const how of ['SIGTERM', 'SIGKILL']) {
      for (const service of ['delivery', 'router']) {
        const phase = `${service} ${how}`;
        const [instance] = cluster.of(service);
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
    const worst = (how) => Math.max(figures[`delivery ${how}`], figures[`router ${how}`]).toFixed(1);
    return {
      findings: [
        {
          title: 'Longest wait after a process ends',
          result: `${worst('SIGTERM')} s after a clean stop, ${worst('SIGKILL')} s after a kill`,
          target: '5 s after a clean stop, 20 s after a kill',
        },
      ],
      figures,
      faults,
    };
  },
};
