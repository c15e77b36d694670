import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { expect, test } from '@jest/globals';
import { freePort } from '../../apps/cli/src/embedded/ports.js';
import { eventually } from '../harness/eventually.js';
import { MAIN } from '../harness/process.js';
import { run } from '../harness/tools.js';
import { scrape } from '../operations/tools.js';

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));

export function openFilesTests(hookyard, receiving) {
  const server = () => hookyard.processes.at(-1);
  const limitTo = (count) => run('prlimit', [`--pid=${server().child.pid}`, `--nofile=${count}:`]);
  const openFiles = () => readdirSync(`/proc/${server().child.pid}/fd`).length;
  const closing = (response) => response.writeHead(200, { connection: 'close' }).end();
  let opsPort;
  const under = (limit, ...args) =>
    run('prlimit', [`--nofile=${limit}`, process.execPath, MAIN, ...args], {
      env: { ...process.env, ...hookyard.env, HOOKYARD_OPS_PORT: opsPort },
    }).catch(({ stdout, stderr }) => stdout + stderr);

  test('a request that finds none spends no attempt, and goes once there is one', async () => {
    const [tenant, receiver] = [await hookyard.tenant(), await receiving()];
    // So that the services have their connections to Kafka.
    await tenant.until(`/events/${(await tenant.publish({}))[0]}`, { erased: false });
    const subscription = await tenant.subscribe(receiver.url(), { retry: { maxAttempts: 1 } });
    const named = await tenant.subscribe('https://receiver.test/', { retry: { maxAttempts: 1 } });
    await limitTo(3);
    await hookyard.produce([{ value: { id: 'e', type: 'order.shipped', tenant: tenant.id, data: {} } }]);
    await eventually(() => expect(server().output).toContain('has run out of what requests need'));
    expect(
      await hookyard.sql('SELECT attempt_count FROM delivery.queue WHERE subscription_id = $1', [named.id]),
    ).toEqual([{ attempt_count: 0 }]);
    await limitTo(1024);

    const { data } = await tenant.until(`/deliveries?subscriptionId=${subscription.id}`, {
      data: [{ status: 'succeeded' }],
    });
    expect(data[0].attemptCount).toBe(1);
    expect((await scrape(server()))['hookyard_shortages_total{resource="open files"}']).toBeGreaterThan(0);
  });

  test("one tenant's hanging receivers and quiet clients leave a bystander its share", async () => {
    await server().stop();
    await hookyard.serve([], { TEST_OPEN_FILES: '1024' });
    const [heavy, bystander] = [await hookyard.tenant(), await hookyard.tenant()];
    const [hanging, healthy] = [await receiving(), await receiving()];
    hanging.reply('hang');
    healthy.reply(() => closing);
    for (let n = 0; n < 100; n++) await heavy.subscribe(hanging.url(`/${n}`), { timeout: '60s' });
    await bystander.subscribe(healthy.url(), { retry: { maxAttempts: 1 } });
    await heavy.publish(...times(40, () => ({})));
    await hanging.waitFor(100);
    const ports = [hookyard.env.HOOKYARD_HTTP_PORT, hookyard.env.HOOKYARD_GRPC_PORT];
    const quiet = [];
    for (let n = 0; n < 1000; n++) {
      quiet.push(connect(ports[n % 2], '127.0.0.1').on('error', () => {}));
      await once(quiet.at(-1), 'connect');
    }

    try {
      await eventually(() => bystander.publish(...times(100, (n) => ({ id: `e${n}` }))));
      await healthy.waitFor(100);
      expect(openFiles()).toBeLessThan(900);
      expect(hanging.peakOpenRequests).toBeLessThan(384);
      expect(server().output).not.toContain('has run out of');
    } finally {
      for (const socket of quiet) socket.destroy();
    }
  });

  test('doctor says what the limit allows, and a start with too few is refused', async () => {
    opsPort = String(await freePort());
    const [advice, refusal] = await Promise.all([under(1024, 'doctor'), under(200, 'serve', 'router')]);
    expect(advice).toMatch(/warn +The limit on open files is 1024, which allows 384 of/);
    expect(refusal).toMatch(/The limit on open files is 200, and Hookyard needs at least 256/);
  });
}
