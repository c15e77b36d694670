import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { TENANTS } from './partners.js';

const OF_SERVICES = `FROM pg_stat_activity WHERE application_name LIKE 'hookyard-%'`;
const END_SESSIONS = `SELECT pg_terminate_backend(pid) ${OF_SERVICES}`;
const TABLES = `SELECT schemaname || '.' || tablename AS name FROM pg_tables
  WHERE schemaname IN ('delivery', 'subscriptions') AND tablename <> 'migrations' ORDER BY 1`;
/** Events flow without these. */
const MINOR_TABLES = [
  'delivery.handshakes',
  'delivery.jobs',
  'delivery.rejections',
  'subscriptions.portal_links',
];
/** Enough for each read to reach every process. */
const VISITS = 4;
const DEADLOCK = '40P01';

/** Makes a fault of what an administrator does in one session, which goes past the proxy. */
const inSession = (work) => async (scene) => {
  const session = new pg.Client(scene.cluster.postgres.running.url);
  await session.on('error', () => {}).connect();
  try {
    await work(session, scene);
  } finally {
    await session.end();
  }
};

/** Holds the locks, and sends reads of every kind to wait behind them. */
async function lock(session, { operator }, tables, ms) {
  for (let isHeld = false; !isHeld;) {
    isHeld = await session.query(`BEGIN; LOCK ${tables.join()}`).catch(async (error) => {
      if (error.code !== DEADLOCK) throw error;
      await session.query('ROLLBACK');
    });
  }
  const ofTenant = ['deliveries', 'events', 'stats', 'subscriptions', 'keys', 'portal-links'];
  const paths = [
    '/handshakes/abcdef',
    '/rejected-events',
    '/dead-deliveries',
    ...ofTenant.map((path) => `${TENANTS[0]}/${path}`),
  ];
  await Promise.all([
    sleep(ms).then(() => session.query('COMMIT')),
    ...paths.flatMap((path) => Array.from({ length: VISITS }, () => operator.visit(path))),
  ]);
}

async function repeat(session, statement, everyMs, forMs) {
  let hits = 0;
  for (const end = Date.now() + forMs; Date.now() < end || hits === 0; await sleep(everyMs))
    hits += (await session.query(statement)).rowCount;
}

/** Longer than a statement waits for a lock. */
export const lockAnyTables = inSession(async (session, scene) => {
  const tables = scene.random
    .shuffled((await session.query(TABLES)).rows.map(({ name }) => name))
    .slice(0, 3);
  scene.say(`  ${tables.join(', ')}`);
  await lock(session, scene, tables, scene.random.between(6000, 9000));
});

/** Longer than a client waits for a statement and then for its ROLLBACK. */
export const lockMinorTables = inSession((session, scene) =>
  lock(session, scene, MINOR_TABLES, scene.random.between(43_000, 46_000)),
);

export const holdSnapshot = inSession(async (session, { random }) => {
  await session.query('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
  await sleep(random.between(30_000, 40_000));
});

export const cancelStatements = inSession((session, { random }) =>
  repeat(
    session,
    `SELECT pg_cancel_backend(pid) ${OF_SERVICES} AND state = 'active'`,
    2,
    random.between(3500, 5000),
  ),
);

export const endSessions = inSession((session, { random }) =>
  repeat(session, END_SESSIONS, 400, random.between(500, 2000)),
);

/** As in a failover: sessions that opened meanwhile stay read-only when new ones are writable again. */
export const turnReadOnly = inSession(async (session, { random }) => {
  await session.query('ALTER DATABASE postgres SET default_transaction_read_only = on');
  await session.query(END_SESSIONS);
  await sleep(random.between(2000, 4000));
  await session.query('ALTER DATABASE postgres RESET default_transaction_read_only');
});
