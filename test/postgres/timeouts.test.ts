import { describe, expect, test } from '@jest/globals';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { answered, BLOCKED, endSessions, OF_SERVICES, whileHeld } from './sessions.js';

const newReceiver = useReceivers();

async function keyOf(hookyard) {
  const keys = `/v1/tenants/${(await hookyard.tenant()).id}/keys`;
  const { id, key } = await hookyard.admin.ok('POST', keys, { permissions: ['view'] });
  const holder = new Api(hookyard.origin + keys.replace('/keys', ''), key);
  return {
    id,
    revoke: () => hookyard.admin.request('DELETE', `${keys}/${id}`),
    use: async () => (await answered(() => holder.request('GET', '/subscriptions'))).status,
  };
}

// pg reads its own time-out from the URL. It leaves a statement running, as when an answer never comes.
describe('when the client gives up before the server', () => {
  const hookyard = useHookyard({}, async (hookyard) => {
    expect((await hookyard.run('migrate')).code).toBe(0);
    await hookyard.serve([], {
      HOOKYARD_DATABASE_URL: `${hookyard.env.HOOKYARD_DATABASE_URL}?query_timeout=2000`,
    });
  });

  test('later work does not run in the abandoned transaction, so no event is lost with it', async () => {
    const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    await tenant.subscribe(receiver.url(), { retry: { schedule: ['1h'] } });
    receiver.reply(500);
    await whileHeld(hookyard, 'LOCK delivery.handshakes', async () => {
      expect((await hookyard.admin.request('GET', '/v1/handshakes/abcdef')).status).toBe(503);
    });
    const ids = [];
    for (let count = 1; count <= 10; count++) {
      ids.push(...(await tenant.publish({})));
      await receiver.waitFor(count);
    }

    await endSessions(hookyard);
    await eventually(async () => {
      const { data } = await tenant.get('/deliveries');
      expect(data.map(({ eventId }) => eventId).sort()).toEqual(ids.sort());
    });
  });

  test('a revocation happens whole or not at all, so repeating it ends the key', async () => {
    const key = await keyOf(hookyard);
    await whileHeld(hookyard, 'LOCK subscriptions.states', async () => {
      expect((await key.revoke()).status).toBe(503);
    });
    // Another command's COMMIT must not store the first half of this one.
    await eventually(() => hookyard.tenant());

    const { status } = await answered(key.revoke);
    expect([status, await key.use()]).toEqual([204, 401]);
  });
});

describe('behind a lock', () => {
  const hookyard = useHookyard({ HOOKYARD_DATABASE_TIMEOUT: '3s' });

  test('the server ends what waits too long, so a service keeps to its ten backends', async () => {
    const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    await tenant.subscribe(receiver.url());
    const backends = `SELECT ${OF_SERVICES} AND application_name = 'hookyard-delivery'`;
    await whileHeld(hookyard, 'LOCK delivery.queue', async () => {
      await tenant.publish({ id: 'waiting' });
      for (let wave = 0; wave < 2; wave++) {
        const answers = await Promise.all(
          Array.from({ length: 8 }, () => tenant.request('GET', '/deliveries')),
        );
        expect(answers.map(({ status }) => status)).toEqual(Array(8).fill(503));
        expect((await hookyard.sql(backends)).length).toBeLessThanOrEqual(10);
      }
    });
    await tenant.deliveryOf('waiting', { status: 'succeeded' });
    expect(receiver.requests).toHaveLength(1);
  });

  test("TypeORM's reads and transactions are ended by the server too", async () => {
    const [tenant, key] = [await hookyard.tenant(), await keyOf(hookyard)];
    await whileHeld(hookyard, 'LOCK subscriptions.states', async () => {
      const answers = await Promise.all([key.revoke(), tenant.request('GET', '/subscriptions')]);
      expect(answers.map(({ status }) => status)).toEqual([503, 503]);
      expect(await hookyard.sql(`SELECT query ${BLOCKED}`)).toEqual([]);
    });
    expect([await key.use(), (await key.revoke()).status, await key.use()]).toEqual([200, 204, 401]);
  });

  test('a revocation that was stored but not published is in force once its repeat is answered', async () => {
    const key = await keyOf(hookyard);
    await whileHeld(hookyard, `SELECT pg_advisory_xact_lock(hashtext('hookyard directory'), 0)`, async () => {
      expect([(await key.revoke()).status, (await key.revoke()).status]).toEqual([503, 503]);
    });
    expect([(await answered(key.revoke)).status, await key.use()]).toEqual([404, 401]);
  });
});
