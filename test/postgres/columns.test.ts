import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import pg from 'pg';
import { Columns } from '../../libs/postgres/src/columns.js';
import { createDatabase } from '../harness/servers.js';

const columns = new Columns('c_', {
  id: ['int4', (row) => row.id],
  name: ['text', (row) => row.name],
  amount: ['float8', (row) => row.amount],
  flag: ['bool', (row) => row.flag],
  bytes: ['bytea', (row) => row.bytes],
});

const text = fc.oneof(
  fc.constantFrom('', 'NULL', '{"a,b"}\\', `${'x'.repeat(63)}é`, 'x'.repeat(65)),
  fc.string({ unit: 'binary', maxLength: 100, size: 'max' }).map((any) => any.replaceAll('\0', '')),
);
const row = fc.record(
  {
    id: fc.integer(),
    name: fc.option(text),
    amount: fc.option(fc.double()),
    flag: fc.option(fc.boolean()),
    bytes: fc.option(fc.uint8Array().map((bytes) => Buffer.from(bytes))),
  },
  { noNullPrototype: true },
);

test('rows reach a routine as they were, in order, whichever values are missing', async () => {
  const client = new pg.Client(await createDatabase());
  await client.connect();
  try {
    await client.query(`CREATE FUNCTION echo(${columns.parameters})
      RETURNS TABLE (id int, name text, amount float8, flag bool, bytes bytea, n int) LANGUAGE sql AS $$ ${columns.rows} $$`);
    const echoes = fc.asyncProperty(fc.array(row), async (rows) => {
      const echoed = await client.query('SELECT * FROM echo($1, $2, $3, $4, $5)', columns.encode(rows));
      expect(echoed.rows).toEqual(rows.map((one, place) => ({ ...one, n: place + 1 })));
    });
    await fc.assert(echoes, { seed: 1, numRuns: 300 });
  } finally {
    await client.end();
  }
});
