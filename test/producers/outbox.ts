import { afterEach, expect, test } from '@jest/globals';
import { DataSource } from 'typeorm';
import pg from 'pg';
import { publishIn } from '../../libs/client/src/outbox.js';
import { eventually } from '../harness/eventually.js';
import { Proxy } from '../harness/proxy.js';
import { Shop } from './shop.js';

export function outboxTests(hookyard, newReceiver) {
  let shop: Shop;
  afterEach(() => shop.close());
  const setUp = async (options?) => {
    const [tenant, receiver] = [await hookyard.tenant(), await newReceiver()];
    shop = await new Shop().open(options);
    await tenant.subscribe(receiver.url());
    const event = (key: string, data: unknown) => ({ tenant: tenant.id, type: 'order.packed', key, data });
    const arrived = async (count: number) => (await receiver.waitFor(count)).map(({ json }) => json.data);
    return { tenant, receiver, event, arrived };
  };

  test('a rollback publishes nothing, a late commit is not skipped, and a key goes in the order of its commits', async () => {
    const { tenant, event, arrived } = await setUp();
    const [late, second, first, undone] = await Promise.all([1, 2, 3, 4].map(() => shop.begin()));
    await publishIn(late, event('a', 'late'));
    await publishIn(second, [event('a', 2), event('a', 3)]);
    await publishIn(first, event('a', 1));
    await publishIn(undone, event('a', 'undone'));
    await undone.close('ROLLBACK');
    await first.close();
    await second.close();
    shop.relay(hookyard.origin, tenant.key);
    expect(await arrived(3)).toEqual([1, 2, 3]);
    await late.close();
    expect(await arrived(4)).toEqual([1, 2, 3, 'late']);
    await eventually(async () => expect(await shop.rows()).toEqual([]));
    expect(await shop.relays[0].stop()).toBe(0);
  });

  test('it takes a transaction of TypeORM, and nothing that would write outside one', async () => {
    const { tenant, event, receiver } = await setUp({ withOutbox: false });
    const source = await new DataSource({ type: 'postgres', url: shop.url, driver: pg }).initialize();
    try {
      await expect(source.transaction((manager) => publishIn(manager, event('a', 0)))).rejects.toThrow(
        /does not exist\. Run OUTBOX_SQL/,
      );
      await shop.relay(hookyard.origin, hookyard.adminKey).printed(/Relaying/);
      for (const outside of [source, source.manager, source.createQueryRunner(), shop.pool])
        await expect(publishIn(outside, event('a', 0))).rejects.toThrow(/needs a transaction/);
      await expect(
        source.transaction((manager) =>
          publishIn(manager, event('a', 0)).then(() => Promise.reject(new Error('undone'))),
        ),
      ).rejects.toThrow('undone');
      const [id] = await source.transaction('SERIALIZABLE', (manager) =>
        publishIn(manager, { tenants: [tenant.id], type: 'order.packed', dataJson: '9007199254740993' }),
      );
      const [{ json, body }] = await receiver.waitFor(1);
      expect([json.id, body.toString()]).toEqual([id, expect.stringContaining('"data":9007199254740993')]);
    } finally {
      await source.destroy();
    }
  });

  test('relays are killed and lose answers under concurrent transactions, and none is lost, repeated or out of order', async () => {
    const { tenant, event, arrived, receiver } = await setUp();
    await shop.pool.query('CREATE TABLE orders AS SELECT id, 0 AS version FROM generate_series(0, 4) id');
    const proxy = await Proxy.start(Number(hookyard.env.HOOKYARD_HTTP_PORT));
    const start = () => shop.relay(`http://127.0.0.1:${proxy.port}`, tenant.key);
    let [committed, isDone] = [0, false];
    const writing = Promise.all(
      Array.from({ length: 6 }, async (_, writer) => {
        for (let n = writer; !isDone; n++) {
          const transaction = await shop.begin();
          const [{ id, version }] = (
            await transaction.query('UPDATE orders SET version = version + 1 WHERE id = $1 RETURNING *', [
              n % 5,
            ])
          ).rows;
          await publishIn(transaction, event(`order-${id}`, { id, version }));
          await transaction.query('SELECT pg_sleep($1)', [(n % 4) / 20]);
          await transaction.close(n % 7 === 0 ? 'ROLLBACK' : (committed++, 'COMMIT'));
        }
      }),
    );
    try {
      for (let kills = 1; kills <= 2; kills++) {
        const relays = [start(), start()];
        await receiver.waitFor(receiver.requests.length + 20);
        // What it has sent is stored, and it never learns that.
        proxy.loseAnswers((bytes) => bytes.includes('order.packed'));
        await eventually(() => expect(proxy.lostAnswers).toBeGreaterThanOrEqual(2 * kills));
        await Promise.all(relays.map((relay) => relay.stop('SIGKILL')));
        proxy.heal();
      }
    } finally {
      isDone = true;
      await writing;
    }
    start();
    await eventually(async () => expect(await shop.rows()).toEqual([]));
    const all = await arrived(committed);
    await proxy.close();
    for (const { id, version } of (await shop.pool.query('TABLE orders')).rows)
      expect(all.filter((one) => one.id === id).map((one) => one.version)).toEqual(
        Array.from({ length: version }, (_, n) => n + 1),
      );
  });

  test('a row that is refused stays with its reason and holds up no other, and a bad key or database ends the relay', async () => {
    const { tenant, event, arrived } = await setUp();
    const stranger = `${tenant.id}-2`;
    const transaction = await shop.begin();
    await publishIn(transaction, [
      event('a', 1),
      { ...event('a', 2), tenant: stranger },
      event('a', 3),
      { ...event('a', 4), type: 'order.shipped' },
      event('a', 5),
    ]);
    await transaction.close();
    const refused = shop.relay(hookyard.origin, 'hk_unknown');
    const lost = shop.relay(hookyard.origin, tenant.key, '--from', 'postgres://me:hunter22@127.0.0.1:1/shop');
    expect([await refused.exited, await lost.exited, lost.output]).toEqual([
      3,
      1,
      expect.stringMatching(/^The outbox cannot be used: (?!.*hunter22)/),
    ]);

    // A tenant's key must not publish another's event as its own.
    const relay = shop.relay(hookyard.origin, tenant.key);
    expect(await arrived(3)).toEqual([1, 3, 5]);
    await eventually(async () =>
      expect(await shop.rows()).toMatchObject([
        { refusal: expect.stringContaining('tenant') },
        { refusal: expect.stringContaining('data') },
      ]),
    );
    await relay.stop();
    const other = await hookyard.tenant({}, stranger);
    shop.relay(hookyard.origin, hookyard.adminKey, '--retry-refused');
    await other.until('/events', { data: { length: 1 } });
  });
}
