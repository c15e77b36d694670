import { randomUUID } from 'node:crypto';
import { expect, test } from '@jest/globals';

/** Where each dialect's receiver finds an id. */
const SEEN = {
  standard: ({ headers, json }) => [headers['webhook-id'], json.id, `webhook-id: ${headers['webhook-id']}`],
  typemenu: ({ headers }) => [headers['x-webhook-delivery-id']],
  ibakepro: ({ json }) => [json.id, ` "${json.id}",`],
  proign: ({ headers }) => [headers['x-proign-delivery-id']],
  grid: ({ json: [{ id, subject }] }) => [id, id.toUpperCase(), `{${id}}`, subject],
  glued: ({ headers }) => [headers['x-message'], headers['x-event']],
};

export function searchTests(hookyard, newScene) {
  const addDialects = async () => {
    await hookyard.admin.ok('PUT', '/v1/dialects/grid', { extends: 'event-grid', handshake: 'none' });
    await hookyard.admin.ok('PUT', '/v1/dialects/glued', {
      extends: 'standard',
      headers: {
        'X-Message': 'msg{delivery.bareId}v1',
        'X-Event': '{event.tenant}:{event.id}#{attempt.number}',
      },
    });
  };

  test.each(Object.keys(SEEN))(
    'by each id that a receiver of %s saw, and for its own tenant alone',
    async (dialect) => {
      await addDialects();
      const [scene, stranger] = [await newScene(), await newScene()];
      // PROIGN's id is on retries alone.
      await scene.subscribe({ dialect, retry: { schedule: ['10ms'] } });
      scene.receiver.reply(({ body }) =>
        body.includes('wanted') && scene.receiver.requests.filter((one) => one.body.equals(body)).length === 1
          ? 500
          : 200,
      );
      await scene.tenant.publish({ id: 'é:1#a', subject: '/orders/7', data: 'wanted' }, { id: 'other' });
      await scene.receiver.waitFor(3);
      await scene.backlogIs(0);
      const request = scene.receiver.requests.findLast(({ body }) => body.includes('wanted'));
      for (const text of SEEN[dialect](request)) {
        expect([text, await scene.found(text)]).toEqual([text, ['é:1#a']]);
        expect([text, await stranger.found(text), await scene.found(text, 'status=dead')]).toEqual([
          text,
          [],
          [],
        ]);
      }
    },
  );

  test('by subject, key and type, with other filters and over pages', async () => {
    const scene = await (await newScene()).subscribe();
    const subject = `https://shop.example/${'é'.repeat(200)}`;
    await scene.tenant.publish(
      { id: 'a', subject },
      { id: 'b', subject, data: { bad: true } },
      { id: 'c', key: 'x' },
      { id: 'd', subject: 'x' },
      { id: 'x' },
      { id: 'e', type: 'x' },
    );
    await scene.tenant.deliveryOf('b', { status: 'failed' });
    await scene.backlogIs(1);
    expect(await scene.found(subject)).toEqual(['a', 'b']);
    expect(await scene.found(subject, 'status=failed')).toEqual(['b']);
    expect(await scene.found('x')).toEqual(['c', 'd', 'e', 'x']);
    const first = await scene.tenant.get('/deliveries?q=x&limit=3');
    expect((await scene.tenant.get(`/deliveries?q=x&cursor=${first.nextCursor}`)).data).toHaveLength(1);
    expect((await scene.deliveries('subject=x')).map(({ eventId }) => eventId)).toEqual(['d']);
    expect((await scene.tenant.get('/events?subject=x')).data).toMatchObject([{ id: 'd' }]);
    for (const text of ['%', '%00', "'", '{}', randomUUID()]) expect(await scene.found(text)).toEqual([]);
  });

  test("by a batch's id and a test's GUID, and again once they are gathered from the log, as in an upgrade", async () => {
    await addDialects();
    const scene = await (await newScene()).subscribe({ dialect: 'grid', batch: { maxEvents: 10 } });
    const { tenant, receiver } = scene;
    await tenant.change(scene.subscription, { enabled: false });
    await tenant.publish({ id: 'a' }, { id: 'b' }, { id: 'c', subject: 's' });
    await scene.backlogIs(3);
    await tenant.change(scene.subscription, { enabled: true });
    await scene.backlogIs(0);
    const { deliveryId } = await tenant.ok('POST', `${scene.path}/test`);
    const [batch, tested] = receiver.requests;
    const expected = [
      ['a', 'b', 'c'],
      [batch.json[1].subject ? 'c' : 'b'],
      [(await tenant.get(`/deliveries/${deliveryId}`)).eventId],
    ];
    const search = () =>
      Promise.all(
        [batch.headers['webhook-id'], batch.json[1].id, tested.json[0].id].map((id) => scene.found(id)),
      );
    expect(await search()).toEqual(expected);

    await hookyard.sql(`DELETE FROM delivery.aliases; CREATE TABLE delivery.backfills AS SELECT 1;
      DELETE FROM delivery.migrations WHERE name LIKE 'IndexEarlyRows%'`);
    expect(await search()).toEqual([[], [], []]);
    expect(await hookyard.run('migrate')).toEqual({
      code: 0,
      output: expect.stringContaining('Migrating: the ids'),
    });
    expect(await search()).toEqual(expected);
  });
}
