import { readFileSync } from 'node:fs';
import { request } from 'undici';
import { describe, expect, test } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { HookyardProcess } from '../harness/process.js';

const receiving = useReceivers();

function isAlive(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

describe('serve in two processes', () => {
  const hookyard = useHookyard({ HOOKYARD_PROCESSES: '2', HOOKYARD_SUBSCRIPTIONS_PER_PARTITION: '1' });
  const primary = () => hookyard.processes[0];
  const workers = ({ child: { pid } } = primary()) =>
    readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim().split(' ').map(Number);
  const ops = (path) => fetch(`http://127.0.0.1:${primary().env.HOOKYARD_OPS_PORT}${path}`);
  const metric = async (name) => {
    const lines = (await (await ops('/metrics')).text()).split('\n');
    return lines.filter((line) => line.startsWith(`${name} `)).map((line) => Number(line.split(' ').at(-1)));
  };
  const PUBLISHED = 'hookyard_events_published_total';

  /** Each event comes on a connection of its own, so that the processes take turns with a key. */
  async function publishAndExpect(count) {
    const [tenant, receiver] = [await hookyard.tenant(), await receiving()];
    const paths = ['/a', '/b', '/c', '/d', '/e', '/f'];
    for (const path of paths) await tenant.subscribe(receiver.url(path));
    const numbers = Array.from({ length: count }, (_, n) => n);
    for (const n of numbers) {
      const { statusCode, body } = await request(`${tenant.base}/events`, {
        method: 'POST',
        reset: true,
        headers: { authorization: `Bearer ${hookyard.adminKey}` },
        body: JSON.stringify({ type: 'order.shipped', key: `k${n % 3}`, data: { n } }),
      });
      await body.dump();
      expect(statusCode).toBe(202);
    }
    const requests = await receiver.waitFor(count * paths.length);
    for (const path of paths) {
      const got = requests.filter((each) => each.path === path).map(({ json }) => json.data.n);
      for (const key of [0, 1, 2])
        expect(got.filter((n) => n % 3 === key)).toEqual(numbers.filter((n) => n % 3 === key));
    }
  }

  test('shares its ports and its partitions, delivers in order, and adds up its metrics', async () => {
    expect(workers()).toHaveLength(2);
    expect((await ops('/readyz')).status).toBe(200);
    await eventually(async () =>
      expect(await hookyard.sql('SELECT DISTINCT owner FROM delivery.partitions')).toHaveLength(2),
    );
    await publishAndExpect(30);
    expect(await metric(PUBLISHED)).toEqual([30]);
    expect(await metric('hookyard_delivery_latency_seconds_bucket{le="+Inf"}')).toEqual([180]);
    expect(await metric('hookyard_dependency_up{dependency="kafka"}')).toEqual([1]);
    expect(hookyard.output.match(/"msg":"Ready"/g)).toHaveLength(1);
  });

  test('is not ready while one of them is frozen, and no counter falls', async () => {
    const [frozen] = workers();
    process.kill(frozen, 'SIGSTOP');
    const [readiness, published] = await Promise.all([ops('/readyz'), metric(PUBLISHED)]).finally(() =>
      process.kill(frozen, 'SIGCONT'),
    );
    expect([readiness.status, await readiness.text()]).toEqual([503, `Process ${frozen} does not answer.\n`]);
    expect(published).toEqual([30]);
  });

  test('replaces one that is killed, and keeps its counts', async () => {
    const [killed] = workers();
    process.kill(killed, 'SIGKILL');
    await primary().printed(/starting another/);
    await publishAndExpect(6);
    expect(workers()).toHaveLength(2);
    expect(workers()).not.toContain(killed);
    expect(await metric(PUBLISHED)).toEqual([36]);
  });

  test('goes on when a replacement is killed as it starts', async () => {
    // The older one has been serving. The newer may still be starting.
    const [healthy, killed] = workers();
    const another = (...known) =>
      eventually(() => {
        const [pid] = workers().filter((each) => !known.includes(each));
        expect(pid).toBeGreaterThan(0);
        return pid;
      });
    process.kill(killed, 'SIGKILL');
    const replacement = await another(killed, healthy);
    process.kill(replacement, 'SIGKILL');
    await another(killed, healthy, replacement);
    await publishAndExpect(6);
    expect(workers()).toContain(healthy);
  });

  test('finishes an open request when it is stopped, and leaves no process', async () => {
    const [tenant, receiver] = [await hookyard.tenant(), await receiving()];
    receiver.reply(() =>
      primary()
        .printed(/"msg":"Stopping"/)
        .then(() => 200),
    );
    await tenant.subscribe(receiver.url());
    await tenant.publish({});
    await receiver.waitFor(1);
    const pids = workers();
    expect(await primary().stop()).toBe(0);
    expect(pids.filter(isAlive)).toEqual([]);
    expect(await hookyard.sql('SELECT id FROM delivery.queue WHERE tenant = $1', [tenant.id])).toEqual([]);
  });

  test('says once what is wrong with its settings, and ends', async () => {
    const wrong = new HookyardProcess(['serve'], { ...primary().env, HOOKYARD_MASTER_KEY: '' });
    expect(await wrong.exited).toBe(1);
    expect(wrong.output.match(/HOOKYARD_MASTER_KEY is not set/g)).toHaveLength(1);
  });
});
