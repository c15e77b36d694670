import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import pg from 'pg';

const HOUR = 3_600_000;
const run = async (...args) => (await promisify(execFile)(...args)).stdout.trim();
const tool = (name) => run('bash', [fileURLToPath(new URL('../../deploy/tool.sh', import.meta.url)), name]);

/** One process of each service that times its work. Delivery also starts anew under the wrong time. */
export const stepClock =
  (hours) =>
  async ({ cluster, random }) => {
    const delivery = random.pick(cluster.of('delivery'));
    const others = ['router', 'gateway', 'subscriptions'].map((service) => random.pick(cluster.of(service)));
    for (const instance of [delivery, ...others]) instance.shiftClock(hours * HOUR);
    await sleep(random.between(3000, 6000));
    await delivery.restart();
    await sleep(random.between(3000, 6000));
    for (const instance of [delivery, ...others]) instance.shiftClock(0);
  };

/** To fewer than it has open. Its receivers' connections close now and then, so it soon needs more. */
export async function lowerOpenFiles({ cluster, random }) {
  const pid = `--pid=${random.pick(cluster.of('delivery')).child.pid}`;
  const before = await run('prlimit', [pid, '--nofile', '--output=SOFT', '--noheadings']);
  await run('prlimit', [pid, `--nofile=${Math.round(random.between(30, 60))}:`]);
  await sleep(random.between(5000, 9000));
  await run('prlimit', [pid, `--nofile=${before}:`]);
}

/** The services go on running, and are told nothing. All that they stored since the dump began may be undone. */
export async function restoreDump({ cluster, random }) {
  const { proxy, running } = cluster.postgres;
  const [dump, restore] = [await tool('pg_dump'), await tool('pg_restore')];
  const file = join(cluster.folder, 'backup.dump');
  const from = Date.now();
  await run(dump, ['--format=custom', '--compress=0', `--file=${file}`, running.url]);
  await sleep(random.between(6000, 10_000));

  proxy.refuse();
  const session = new pg.Client(running.url);
  await session.connect();
  await session.query(
    `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name LIKE 'hookyard-%'`,
  );
  await session.query('DROP SCHEMA delivery, subscriptions CASCADE');
  await run(restore, ['--no-owner', '--exit-on-error', `--dbname=${running.url}`, file]);
  await session.query('ANALYZE');
  await session.end();
  proxy.heal();
  return { isRestore: true, from, to: Date.now() };
}
