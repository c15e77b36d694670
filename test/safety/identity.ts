import { expect, test } from '@jest/globals';
import { OPERATIONS } from '../api/spec.js';

export function identityTests(hookyard, newScene) {
  const cloudEvent = (source, data) => ({ specversion: '1.0', id: '1001', source, type: 'order.paid', data });
  const fieldsRefused = async ({ tenant }, event) => {
    const { status, body } = await tenant.request('POST', '/events', { type: 'a', data: {}, ...event });
    return [status, body.errors?.map(({ field }) => field)];
  };

  test.each(['module', 'subject', 'dataVersion'])(
    'two events that differ only in %s do not merge',
    async (field) => {
      const scene = await (await newScene()).subscribe();
      for (const value of ['1', '2']) await scene.tenant.publish({ id: '1001', [field]: value });
      expect(await scene.rejections(1)).toMatchObject([{ code: 'event_id_conflict' }]);
      expect(await scene.tenant.get('/events/1001')).toMatchObject({ [field]: '1' });
    },
  );

  test('the same event in another spelling is a repeat, and one with another digit is not', async () => {
    const scene = await (await newScene()).subscribe();
    const publish = (data) =>
      scene.tenant.ok('POST', '/events', `{"id":"a","key":"k","type":"a","data":${data}}`);
    await publish('{"a":1,"b":"é","n":9007199254740993}');
    await publish('{"a": 1, "b": "é", "n": 9007199254740993}');
    await publish(String.raw`{"n":9007199254740993.0,"b":"\u00e9","a":1e0}`);
    await publish('{"a":1,"b":"é","n":9007199254740992}');
    await scene.tenant.publish({ id: 'last', key: 'k' });
    await scene.tenant.deliveryOf('last', { status: 'succeeded' });
    const [{ id }] = await scene.rejections(1);
    expect((await hookyard.admin.get(`/v1/rejected-events/${id}`)).value).toContain('9007199254740992');
    expect(scene.accepted).toEqual(['a', 'last']);
  });

  test('CloudEvents of two sources with one id are each answered the id that the other routes take', async () => {
    const scene = await (await newScene()).subscribe();
    const publish = async (...sources) =>
      (
        await scene.tenant.ok(
          'POST',
          '/events',
          sources.map((source) => cloudEvent(source, source)),
        )
      ).ids;
    const [[shop], [billing, stock]] = await Promise.all([publish('/shop'), publish('/billing', '/stock')]);
    expect([shop, billing, stock].filter((id) => id === '1001')).toHaveLength(1);
    for (const [id, data] of [
      [shop, '/shop'],
      [billing, '/billing'],
      [stock, '/stock'],
    ]) {
      await scene.tenant.deliveryOf(id, { status: 'succeeded' });
      expect(await scene.tenant.get(`/events/${id}`)).toMatchObject({ data });
    }
    expect(await publish('/stock', '/billing', '/shop')).toEqual([stock, billing, shop]);
    await scene.erase({ eventIds: [billing] });
    const events = (await scene.tenant.get('/events?type=order.paid')).data;
    expect([events.filter(({ erased }) => erased).map(({ id }) => id), scene.accepted.length]).toEqual([
      [billing],
      3,
    ]);
  });

  test.each([
    [{ type: 'webhook.test' }, 'type'],
    [{ type: 'webhook.endpoint_disabled' }, 'type'],
    [{ type: 'Webhook.Delivery_Dead' }, 'type'],
    [{ module: 'hookyard' }, 'module'],
    [{ deliverAt: '2099-01-01T00:00:00Z' }, 'deliverAt'],
    [{ deliver_at: '2099-01-01T00:00:00Z' }, 'deliver_at'],
    [{ tenants: ['a', 'b'] }, 'tenants'],
  ])('an event with %j is refused by REST, and rejected from Kafka', async (fields, field) => {
    const scene = await (await newScene()).subscribe();
    expect(await fieldsRefused(scene, fields)).toEqual([400, [field]]);
    await hookyard.produce([{ value: { tenant: scene.tenant.id, type: 'a', data: {}, ...fields } }]);
    expect((await scene.rejections(1))[0].reason).toContain(field);
    expect(await fieldsRefused(scene, { ourOwnMember: 1 })).toEqual([202, undefined]);
    expect((await scene.receiver.waitFor(1)).map(({ json }) => json.type)).toEqual(['a']);
  });

  test('every write refuses a query parameter that it does not know, and does nothing', async () => {
    const scene = await (await newScene()).subscribe();
    const { tenant, subscription } = scene;
    const writes = Object.keys(OPERATIONS).filter((route) => !/^GET|\{token\}/.test(route));
    for (const route of writes) {
      const [method, template] = route.split(' ');
      const path = template.replace(/\{(tenant|app)\}/, tenant.id).replace(/\{\w+\}/g, subscription.id);
      const example = OPERATIONS[route].requestBody?.content['application/json'].example;
      const { status, text } = await hookyard.admin.request(method, `${path}?pretend=true`, example);
      expect([route, status >= 400 && text.includes('pretend')]).toEqual([route, true]);
    }
    expect((await tenant.request('DELETE', scene.path, { dryRun: true })).status).toBe(400);
    expect((await tenant.request('POST', '/events?dryRun=true', { type: 'a', data: 1 })).status).toBe(400);
    await tenant.deliveryOf((await tenant.publish({}))[0], { status: 'succeeded' });
    expect(scene.accepted).toHaveLength(1);
  });
}
