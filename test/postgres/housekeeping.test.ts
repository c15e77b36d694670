import { expect, test } from '@jest/globals';
import pg from 'pg';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { whileHeld } from './sessions.js';

const hookyard = useHookyard({ HOOKYARD_PURGE_INTERVAL: '200ms', HOOKYARD_DATABASE_TIMEOUT: '1500ms' });
const newReceiver = useReceivers();

/** Delivers an event for a new tenant, deletes the tenant, and waits until its data is purged. */
async function purgeOneDelivery() {
  const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
  await tenant.subscribe(receiver.url(), { retry: { schedule: ['1s'] } });
  receiver.reply(() => (receiver.requests.length === 1 ? 500 : 200));
  await tenant.deliveryOf((await tenant.publish({}))[0], { status: 'succeeded' });
  await hookyard.admin.ok('DELETE', `/v1/tenants/${tenant.id}`);
  await eventually(() => hookyard.admin.ok('PUT', `/v1/tenants/${tenant.id}`, {}));
  for (const table of ['attempts', 'delivery_log', 'event_log', 'event_ids'])
    expect(await hookyard.sql(`TABLE delivery.${table}`)).toEqual([]);
}

test('under a held snapshot VACUUM backs off and says why, and afterwards it frees the rows', async () => {
  const statsOf = async (table) =>
    (
      await hookyard.sql(
        `SELECT vacuum_count::int AS vacuums, n_dead_tup::int AS dead FROM pg_stat_user_tables WHERE relid = $1::regclass`,
        [table],
      )
    )[0];
  const vacuumed = (table) =>
    eventually(async () => expect((await statsOf(table)).vacuums).toBeGreaterThan(0));
  await hookyard.sql(
    `ALTER TABLE delivery.queue SET (autovacuum_enabled = off); ALTER TABLE delivery.outbox SET (autovacuum_enabled = off)`,
  );

  await whileHeld(hookyard, 'SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT 1', async () => {
    const later = new pg.Client(hookyard.env.HOOKYARD_DATABASE_URL);
    await later.connect();
    await later.query(
      `BEGIN; INSERT INTO delivery.outbox (message) SELECT '{}' FROM generate_series(1, 21000); DELETE FROM delivery.outbox`,
    );
    await hookyard.sql(`
      INSERT INTO delivery.queue (bytes, lane, created_at, updated_at, queued_at, tenant, id, subscription_id, event_id)
      SELECT 1, 0, now(), now(), now(), 'gone', n, 's', 'e' FROM generate_series(1, 21000) n;
      DELETE FROM delivery.queue`);
    await vacuumed('delivery.queue');
    // The outbox's first vacuum shows that the next check has come, and has passed the queue over.
    await later.query('COMMIT').finally(() => later.end());
    await vacuumed('delivery.outbox');
    expect(await statsOf('delivery.queue')).toEqual({ vacuums: 1, dead: 21000 });
    expect(hookyard.output).toMatch(/"table":"queue".*Vacuuming frees little.*old snapshot/);
  });
  await eventually(async () => expect((await statsOf('delivery.queue')).dead).toBe(0), { timeout: 45_000 });
});

test('it purges while all tables are published, and every table has a replica identity', async () => {
  await hookyard.sql('CREATE PUBLICATION everything FOR ALL TABLES');
  try {
    await purgeOneDelivery();
    const published = await hookyard.sql(`
      SELECT c.oid::regclass::text AS name, c.relreplident = 'f' OR pg_get_replica_identity_index(c.oid) IS NOT NULL AS identified
      FROM pg_publication_tables p JOIN pg_class c ON c.oid = (p.schemaname || '.' || p.tablename)::regclass`);
    expect(published.map(({ name }) => name)).toEqual(
      expect.arrayContaining(['delivery.attempts', 'subscriptions.states']),
    );
    expect(published.filter(({ identified }) => !identified)).toEqual([]);
  } finally {
    await hookyard.sql('DROP PUBLICATION everything');
  }
});

test('a purge whose statements outlast the time-out still finishes', async () => {
  await hookyard.sql(`
    CREATE FUNCTION slowly() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(1.6); RETURN OLD; END $$;
    CREATE TRIGGER slowly BEFORE DELETE ON delivery.attempts FOR EACH ROW EXECUTE FUNCTION slowly();
    CREATE TRIGGER slowly BEFORE DELETE ON subscriptions.states FOR EACH ROW WHEN (OLD.kind = 'key') EXECUTE FUNCTION slowly()`);
  await purgeOneDelivery();
});
