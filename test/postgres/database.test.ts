import { afterEach, expect, test } from '@jest/globals';
import { Database, isDatabaseAway, migrateSchema } from '#postgres';
import { readSettings } from '#settings';
import { createLog } from '#telemetry';
import { eventually } from '../harness/eventually.js';
import { Proxy } from '../harness/proxy.js';
import { createDatabase } from '../harness/servers.js';

const log = createLog('error');
const schema = { name: 'trial', entities: [], migrations: [], routines: [] };
const settingsFor = (url) => readSettings({ HOOKYARD_DATABASE_URL: url, HOOKYARD_DATABASE_TIMEOUT: '1s' });
const failureOf = (work) =>
  work.then(
    () => undefined,
    (error) => error,
  );
const never = new AbortController().signal;

const open = [];
afterEach(() => Promise.all(open.splice(0).map((each) => each.close())));

async function connect(url?: string) {
  const database = await Database.connect(settingsFor(url ?? (await createDatabase())), schema, log);
  open.push(database);
  await database.change('CREATE TABLE numbers (n int PRIMARY KEY)');
  return database;
}

test("values read the same whatever the database's own defaults are", async () => {
  const url = await createDatabase();
  const first = await connect(url);
  for (const setting of [
    "datestyle = 'SQL, DMY'",
    "timezone = 'Asia/Kathmandu'",
    "default_transaction_isolation = 'serializable'",
  ])
    await first.change(`ALTER DATABASE "${new URL(url).pathname.slice(1)}" SET ${setting}`);
  await first.change('DROP TABLE numbers');
  const query = `SELECT date_trunc('hour', $1::timestamptz) AS at, current_setting('transaction_isolation') AS isolation`;
  expect(await (await connect(url)).rows(query, ['2024-03-15T10:20:30Z'])).toEqual([
    { at: new Date('2024-03-15T10:00:00Z'), isolation: 'read committed' },
  ]);
});

test('a transaction fails whole if one of its statements did, even if the work ignored that', async () => {
  const database = await connect();
  const committing = database.transaction('test', async (manager) => {
    await manager.query('INSERT INTO numbers VALUES (1)');
    // The server would answer the COMMIT with ROLLBACK, and no error.
    await manager.query('SELECT 1 / 0').catch(() => undefined);
  });
  await expect(committing).rejects.toThrow('division by zero');
  expect(await database.rows('TABLE numbers')).toEqual([]);
});

test('a connection that comes back inside a transaction is not lent again', async () => {
  const database = await connect();
  await database.change('BEGIN; INSERT INTO numbers VALUES (1)');
  expect(await database.rows('TABLE numbers')).toEqual([]);
});

test('the server ends a slow statement and an idle transaction, and both count as outages', async () => {
  const database = await connect();
  const slow = failureOf(database.manager.query('SELECT pg_sleep(60)'));
  const idle = failureOf(
    database.transaction('test', async (manager) => {
      const [{ pid }] = await manager.query('SELECT pg_backend_pid() AS pid');
      const session = 'SELECT FROM pg_stat_activity WHERE pid = $1';
      await eventually(async () => expect(await database.rows(session, [pid])).toEqual([]));
    }),
  );
  const failures = await Promise.all([slow, idle]);
  expect(failures.map((error) => [error.code, isDatabaseAway(error)])).toEqual([
    ['57014', true],
    ['25P03', true],
  ]);
});

test('a deadlock counts as an outage, and a fault in a statement does not', async () => {
  const database = await connect();
  let holding = 0;
  const lockBoth = (first, second) =>
    database.transaction('test', async (manager) => {
      await manager.query(`SET LOCAL deadlock_timeout = 1; SELECT pg_advisory_xact_lock(${first})`);
      holding++;
      await eventually(() => expect(holding).toBe(2));
      await manager.query(`SELECT pg_advisory_xact_lock(${second})`);
    });
  const [deadlock] = (await Promise.all([lockBoth(1, 2), lockBoth(2, 1)].map(failureOf))).filter(Boolean);
  const fault = await failureOf(database.change('INSERT INTO numbers VALUES (1), (1)'));
  expect([deadlock, fault].map((error) => [error.code, isDatabaseAway(error)])).toEqual([
    ['40P01', true],
    ['23505', false],
  ]);
});

test('a server that falls silent is given up on, long work included, and the next connection works', async () => {
  const url = new URL(await createDatabase());
  const proxy = await Proxy.start(Number(url.port));
  open.push(proxy);
  url.port = String(proxy.port);
  const database = await connect(url.href);
  const long = failureOf(database.longRunning(never).rows('SELECT pg_sleep(600)'));
  const sleeping = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'`;
  await eventually(async () => expect(await database.rows(sleeping)).toHaveLength(1));

  proxy.silence();
  const failures = await Promise.all([failureOf(database.rows('SELECT 1')), long]);
  expect(failures[0].message).toBe('No answer came within 6 s');
  expect(failures.map(isDatabaseAway)).toEqual([true, true]);
  await eventually(async () => expect(await database.rows(sleeping)).toEqual([]));
});

test('a migration and long work outlast the time-out, which holds again afterwards', async () => {
  const url = await createDatabase();
  class Slow1800000000000 {
    up = (runner) => runner.query('CREATE TABLE trial.slow AS SELECT 1 AS n FROM pg_sleep(1.1)');
  }
  await migrateSchema(settingsFor(url), { ...schema, migrations: [Slow1800000000000] }, log);
  const database = await connect(url);
  expect(await database.longRunning(never).rows('SELECT n FROM trial.slow, pg_sleep(1.1)')).toEqual([
    { n: 1 },
  ]);
  expect(await database.rows('SHOW statement_timeout')).toEqual([{ statement_timeout: '1s' }]);
});
