import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { partitionFor } from '#kafka';
import { Database } from '#postgres';
import { readSettings } from '#settings';
import { createLog } from '#telemetry';
import { FirstRoutings } from '../../apps/delivery/src/intake/moved-subscriptions.js';
import { advance } from '../../apps/delivery/src/intake/watermarks.js';
import { createDatabase } from '../harness/servers.js';

const [BEFORE, AFTER] = [4, 8];
const publishedAt = Date.parse('2026-01-15T10:00:00Z');
const updatedAt = { changed: '2026-01-15T10:00:01Z', untouched: '2026-01-15T09:00:00Z' };
const directory = { subscription: (id) => ({ updatedAt: updatedAt[id] }) };
const routed = (offset, partitions, ids = []) => ({
  event: { publishedAt },
  incarnation: 'one',
  source: ['events/0', 'lineage', offset],
  subscriptions: ids.map((id, number) => [id, number]),
  partitions,
});

let database;
beforeAll(async () => {
  const settings = readSettings({ HOOKYARD_DATABASE_URL: await createDatabase() });
  const schema = { name: 'trial', entities: [], migrations: [], routines: [] };
  database = await Database.connect(settings, schema, createLog('error'));
  await database.change('CREATE SCHEMA delivery');
  await database.change(
    `CREATE TABLE delivery.partitions AS
     SELECT partition, '{}'::jsonb AS watermarks FROM generate_series(0, ${AFTER - 1}) AS partition`,
  );
});
afterAll(() => database.close());

async function markUpTo(offset, id) {
  const watermarks = {};
  advance(watermarks, routed(offset, BEFORE));
  await database.change('UPDATE delivery.partitions SET watermarks = $1 WHERE partition = $2', [
    JSON.stringify(watermarks),
    partitionFor(id, BEFORE),
  ]);
}

test('a changed subscription gains no event that was routed over fewer partitions, and watermarks are read once', async () => {
  const read = [];
  const routings = new FirstRoutings({
    async rows(...query) {
      const rows = await database.rows(...query);
      read.push(rows.length);
      return rows;
    },
  });
  async function kept(offsets, ids) {
    const events = offsets.map((offset) => routed(offset, AFTER, ids));
    await routings.keep(directory, events);
    return events.map(({ subscriptions }) => subscriptions.map(([id]) => id).join());
  }

  await markUpTo(10, 'untouched');
  await markUpTo(10, 'changed');
  expect(await kept([10], ['untouched'])).toEqual(['untouched']);
  expect(await kept([10, 11], ['changed', 'untouched'])).toEqual(['untouched', 'changed,untouched']);
  expect(await kept([10, 11], ['changed'])).toEqual(['', 'changed']);
  await markUpTo(11, 'changed');
  expect(await kept([11, 12], ['changed'])).toEqual(['', 'changed']);
  expect(read).toEqual([AFTER, 0, 1]);
});
