import { randomUUID } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { uniqueName } from '../harness/servers.js';
import { gate } from './scene.js';

const echo =
  (status) =>
  ({ body }) => ({ status, body });

export function erasureTests(hookyard, newScene, dump: () => Promise<string>) {
  /** The tables whose dump holds the text, as it is or in the hex of a bytea. */
  async function tablesWith(text: string) {
    const tables = (await dump()).split(/^COPY /m).slice(1);
    const holding = tables.filter(
      (rows) => rows.includes(text) || rows.includes(Buffer.from(text).toString('hex')),
    );
    return holding.map((rows) => rows.split(' ')[0].replace(/^delivery\.|_0\w+$/g, '')).sort();
  }

  test('by key leaves no trace in pg_dump of payloads, requests, replies and rejected copies', async () => {
    const scene = await newScene();
    const { tenant, receiver } = scene;
    const [marker, key] = [randomUUID(), `${randomUUID()}@example.com`];
    const script = (body) =>
      `function handler(webhook) { const { marker } = webhook.payload.data; ${body}; return webhook; }`;
    receiver.reply(({ path, body }) => {
      if (path === '/moved') return { status: 302, headers: { location: `/?${body}` } };
      return { status: path === '/failing' ? 500 : 200, body };
    });
    await scene.subscribe({}, '/failing');
    await scene.subscribe({ retry: { maxAttempts: 1 } }, '/moved');
    await scene.subscribe({ transform: script('throw new Error(marker)') }, '/throwing');
    await scene.subscribe(
      {
        transform: script(
          "webhook.url += '?' + marker; webhook.headers = { 'X-Who': marker }; webhook.payload.again = marker",
        ),
      },
      '/reshaped',
    );
    await scene.subscribe();
    await tenant.publish(...['a', 'b'].map((id) => ({ id, key, subject: marker, data: { marker } })));
    await tenant.publish({ id: 'kept', key: 'other', data: { marker: 'innocent' } });
    await tenant.until('/stats', { totals: { attempts: 13 } });
    await hookyard.produce([
      { value: { tenant: tenant.id, key, data: { marker } } },
      { key, value: `{"tenant":"${tenant.id}","data":"${marker}` },
      { value: { tenant: tenant.id, id: 'a', type: 'a.conflict', key, data: { marker } } },
      { value: { tenant: tenant.id, key: 'other', data: {} } },
    ]);
    await scene.rejections(4);
    expect(await tablesWith(marker)).toEqual([
      'attempts',
      'delivery_log',
      'event_log',
      'queue',
      'rejections',
    ]);

    expect(await scene.erase({ key })).toMatchObject({ events: 2, cancelled: 4, rejections: 3 });
    expect([await tablesWith(marker), await tablesWith(key)]).toEqual([[], []]);
    expect(await tablesWith('innocent')).toEqual(['attempts', 'delivery_log', 'event_log', 'queue']);
    expect(await scene.rejections(1)).toMatchObject([{ key: 'other' }]);

    const event = await tenant.get('/events/a');
    expect(event).toMatchObject({ erased: true, data: null, key: null, subject: null });
    expect(event.deliveries.map(({ deadReason }) => deadReason ?? 'sent').sort()).toEqual([
      'attempts_exhausted',
      'cancelled',
      'cancelled',
      'sent',
      'sent',
    ]);
    const [{ id }] = event.deliveries;
    expect(await tenant.get(`/deliveries/${id}`)).toMatchObject({
      erased: true,
      payload: '',
      attempts: [{ statusCode: 200, responseBody: null }],
    });
    expect(await scene.refusal(`/deliveries/${id}/retry`)).toBe('409 event_erased');
    expect(await scene.refusal(`${scene.path}/preview`, { eventId: 'a' })).toBe('409 event_erased');
    await scene.subscribe({ filter: { marker: { $exists: true } } }, '/new');
    expect((await tenant.get('/events/a/journey')).subscriptions.at(-1)).toMatchObject({ replayable: false });
  });

  test('takes a permission of its own', async () => {
    const { tenant } = await newScene();
    for (const [method, path] of [
      ['POST', `/v1/tenants/${tenant.id}/erasures`],
      ['DELETE', `/api/v1/app/${tenant.id}/msg/any/content`],
    ]) {
      const answer = await new Api(hookyard.origin, tenant.key).request(method, path, { key: 'k' });
      expect([path, answer.status]).toEqual([path, 403]);
    }
  });

  test('takes what errors said of the event, from notices, stored answers and topics, and says how long the rest stays', async () => {
    const scene = await newScene();
    const { tenant } = scene;
    const [name, bystander] = [randomUUID(), randomUUID()];
    await scene.subscribe({ eventTypes: ['webhook.delivery_dead'] }, '/watch');
    await scene.subscribe({
      transform: 'function handler({ payload }) { throw new Error(`No account for ${payload.data}`); }',
      retry: { maxAttempts: 1 },
    });
    for (const [key, data] of [
      ['before', bystander],
      ['person', name],
      ['after', bystander],
    ]) {
      await tenant.publish({ id: key, key, data });
      await hookyard.produce([{ value: { tenant: tenant.id, key, data } }]);
      await hookyard.records('dead-letter', 1, data);
      await tenant.deliveryOf(key, { status: 'dead' });
    }
    const retry = `/deliveries/${(await tenant.deliveryOf('person')).id}/retry`;
    const repeat = async () =>
      (await tenant.request('POST', retry, undefined, { 'idempotency-key': name })).text;
    expect(await repeat()).toContain(name);
    await tenant.deliveryOf('person', { status: 'dead', attemptCount: 2 });
    await scene.receiver.waitFor(3);
    await scene.rejections(3);

    const { copiesUntil } = await scene.erase({ key: 'person' });
    const days = (Date.parse(copiesUntil) - Date.now()) / 86_400_000;
    expect([days > 7, days < 15]).toEqual([true, true]);
    expect(await repeat()).not.toContain(name);
    await eventually(async () => expect(await tablesWith(name)).toEqual([]));
    for (const topic of ['dead-letter', 'events.rejected']) {
      expect([topic, await hookyard.records(topic, 0, name)]).toEqual([topic, []]);
      expect([topic, (await hookyard.records(topic, 2, bystander)).length]).toEqual([topic, 2]);
    }
    // Those that were written again can still be redriven from their new place.
    const redrive = await hookyard.admin.ok('POST', '/v1/rejected-events/redrive', { tenant: tenant.id });
    await eventually(async () =>
      expect(await hookyard.admin.get(`/v1/rejected-events/redrives/${redrive.id}`)).toMatchObject({
        status: 'completed',
        rejected: 2,
        gone: 0,
      }),
    );
    await scene.rejections(2);
  });

  test("a rejected record that names no tenant goes by the operator's erasure, or by itself", async () => {
    const scene = await newScene();
    const [key, other] = [randomUUID(), randomUUID()];
    await hookyard.produce([key, other].map((one) => ({ key: one, value: `not JSON, of ${one}` })));
    const listed = async () =>
      (await hookyard.admin.get('/v1/rejected-events?limit=1000')).data.filter((one) =>
        [key, other].includes(one.key),
      );
    await eventually(async () => expect(await listed()).toHaveLength(2));
    expect(await scene.erase({ key })).toMatchObject({ rejections: 0 });
    await scene.command('erase', '--key', key, '--yes');
    const [left, ...more] = await listed();
    expect([left.key, more, await hookyard.records('events.rejected', 0, key)]).toEqual([other, [], []]);

    await scene.command('rejected', 'delete', left.id);
    expect(await listed()).toEqual([]);
    await eventually(async () => expect(await hookyard.records('events.rejected', 0, other)).toEqual([]));
    expect([await tablesWith(key), await tablesWith(other)]).toEqual([[], []]);
  });

  test('of a whole tenant takes its dead letters and rejected records off their topics', async () => {
    const scene = await (await newScene()).subscribe({ retry: { maxAttempts: 1 } });
    const [marker, topics] = [randomUUID(), ['dead-letter', 'events.rejected']];
    await scene.tenant.publish({ data: { bad: marker } });
    await hookyard.produce([{ value: { tenant: scene.tenant.id, data: marker } }]);
    for (const topic of topics) await hookyard.records(topic, 1, marker);
    await hookyard.admin.ok('DELETE', `/v1/tenants/${scene.tenant.id}`);
    for (const topic of topics)
      await eventually(async () => expect(await hookyard.records(topic, 0, marker)).toEqual([]));
  });

  test('waits for a request that is open, and removes its reply', async () => {
    const scene = await (await newScene()).subscribe();
    const [marker, { open, opened }] = [randomUUID(), gate()];
    scene.receiver.reply((request) => opened.then(() => echo(200)(request)));
    await scene.tenant.publish(
      { id: 'open', key: 'k', data: marker },
      { id: 'next', key: 'k', data: marker },
      { id: 'kept', key: 'k' },
    );
    await scene.receiver.waitFor(1);
    await scene.backlogIs(3);
    const eraser = await scene.eraser();
    const { id } = await eraser.ok('POST', '/erasures', { eventIds: ['open', 'next', 'unknown'] });
    await eraser.until(`/erasures/${id}`, { status: 'running', events: 2, cancelled: 1 });
    open();
    await eraser.until(`/erasures/${id}`, { status: 'completed' });
    await scene.tenant.deliveryOf('kept', { status: 'succeeded' });
    expect([scene.accepted, await tablesWith(marker)]).toEqual([['open', 'kept'], []]);
  });

  test("reaches the reply that a batch's other deliveries share", async () => {
    await hookyard.admin.ok('PUT', '/v1/dialects/batched', {
      extends: 'regen',
      batch: { contentType: 'application/json' },
    });
    const scene = await (
      await newScene()
    ).subscribe({ dialect: 'batched', batch: { maxEvents: 9 }, enabled: true });
    const marker = randomUUID();
    scene.receiver.reply(echo(200));
    await scene.tenant.change(scene.subscription, { enabled: false });
    await scene.tenant.publish({ id: 'first' }, { id: 'erased', data: marker }, { id: 'last' });
    await scene.backlogIs(3);
    await scene.tenant.change(scene.subscription, { enabled: true });
    expect(
      (await scene.tenant.deliveryOf('first', { status: 'succeeded' })).attempts[0].responseBody,
    ).toContain(marker);
    await scene.erase({ eventIds: ['erased'] });
    expect(await tablesWith(marker)).toEqual([]);
    expect(await scene.tenant.deliveryOf('first')).toMatchObject({
      erased: false,
      payload: expect.stringContaining('"first"'),
    });
  });

  test('is undone by no replay, reread or redrive, while new events of the key flow', async () => {
    const scene = await (await newScene()).subscribe();
    const { tenant, receiver } = scene;
    const marker = randomUUID();
    const name = uniqueName('people');
    const source = `/v1/sources/${hookyard.prefix}${name}`;
    const map = { id: '{value.event}', type: 'person.changed', tenant: tenant.id, key: '{value.person}' };
    const record = (event, more = {}) => ({ value: { event, person: 'p', marker, ...more } });
    await hookyard.kafka.ensureTopics([{ name: hookyard.prefix + name, partitions: 1, config: {} }]);
    // The first is never read before the erasure. The second is rejected before its tenant or key can be told.
    await hookyard.produce([record('unread')], name);
    await hookyard.admin.ok('PUT', source, { map: { ...map, tenant: '{value.shop}', key: '{value.typo}' } });
    await hookyard.produce([record('nameless'), record('sent', { shop: tenant.id, typo: 'p' })], name);
    await tenant.deliveryOf('sent', { status: 'succeeded' });
    await eventually(async () => expect((await hookyard.admin.get(source)).latestRejection).not.toBeNull());
    await hookyard.produce([record('too-late', { event: '' })], name);

    expect(await scene.erase({ key: 'p' })).toMatchObject({ events: 1 });
    await hookyard.admin.ok('DELETE', source);
    await hookyard.admin.ok('PUT', source, { map, startAt: 'earliest' });
    await tenant.deliveryOf('unread', { deadReason: 'cancelled', erased: true });
    const redrive = await hookyard.admin.ok('POST', '/v1/rejected-events/redrive', {
      topic: hookyard.prefix + name,
    });
    await eventually(async () =>
      expect(await hookyard.admin.get(`/v1/rejected-events/redrives/${redrive.id}`)).toMatchObject({
        status: 'completed',
        redriven: 0,
      }),
    );
    const replay = await tenant.ok('POST', `${scene.path}/replay`, {
      since: '2020-01-01T00:00:00Z',
      only: 'all',
    });
    await tenant.until(`${scene.path}/replays/${replay.id}`, { status: 'completed', queued: 0 });

    await hookyard.produce([record('new', { marker: 'fresh' })], name);
    await tenant.deliveryOf('new', { status: 'succeeded', key: 'p' });
    expect(receiver.requests.map(({ json }) => json.id)).toEqual(['sent', 'new']);
    await hookyard.admin.ok('DELETE', source);
  });

  test('of an id holds for a producer that sends it again, and for what is then rejected', async () => {
    const scene = await (await newScene()).subscribe();
    const marker = randomUUID();
    await scene.erase({ eventIds: ['late'] });
    await scene.tenant.publish({ id: 'late', data: marker });
    await scene.tenant.deliveryOf('late', { deadReason: 'cancelled', erased: true });
    await hookyard.produce(
      [{ id: 'late', data: marker }, { id: 'last' }].map((value) => ({
        key: 'k',
        value: { tenant: scene.tenant.id, ...value },
      })),
    );
    await eventually(async () =>
      expect(JSON.stringify(await hookyard.sql('SELECT event_id FROM delivery.rejections'))).toContain(
        'last',
      ),
    );
    await scene.rejections(1);
    expect([scene.receiver.requests, await tablesWith(marker)]).toEqual([[], []]);
    const eraser = await scene.eraser();
    for (const wrong of [{}, { key: 'k', eventIds: ['a'] }, { eventIds: [] }, { key: '' }])
      expect([wrong, (await eraser.request('POST', '/erasures', wrong)).status]).toEqual([wrong, 400]);
  });
}
