import { expect, test } from '@jest/globals';
import { Hookyard, PRESET_NAMES, verify } from '#client';
import { usePrograms } from './programs.js';

export function clientTests(hookyard, newReceiver) {
  const start = usePrograms();

  async function setUp(fields = {}) {
    const [api, receiver] = await Promise.all([hookyard.tenant(fields), newReceiver()]);
    return { api, receiver, tenant: api.id, client: new Hookyard({ url: hookyard.origin, key: api.key }) };
  }

  test("webhooks have the shape that VesuvioPay's partners know", async () => {
    const { receiver, tenant, client } = await setUp({ dialect: 'vesuviopay' });
    const fields = {
      url: receiver.url(),
      eventTypes: ['order.created'],
      description: 'Orders',
      metadata: { a: 1 },
    };
    const made = await client.webhooks.create(tenant, fields);
    expect(made).toMatchObject({
      ...fields,
      storeId: tenant,
      isEnabled: true,
      secret: expect.any(String),
      createdAt: made.updatedAt,
    });
    const { secret } = await client.webhooks.rotateSecret(tenant, made.id);
    expect(await client.webhooks.test(tenant, made.id, 'order.created')).toMatchObject({
      webhookId: made.id,
      eventType: 'order.created',
      deliveryStatus: 'success',
      responseCode: 200,
      responseTime: expect.any(Number),
      sentAt: expect.any(String),
    });
    const [{ body, headers }] = await receiver.waitFor(1);
    expect(verify({ body, headers, secret, dialect: 'vesuviopay' })).toMatchObject({ storeId: tenant });
    expect((await client.webhooks.update(tenant, made.id, { isEnabled: false })).isEnabled).toBe(false);
    await client.webhooks.delete(tenant, made.id);
    await expect(client.webhooks.get(tenant, made.id)).rejects.toMatchObject({
      status: 404,
      code: 'subscription_not_found',
    });
  });

  test('a list is one page when awaited, and every item when iterated', async () => {
    const { api, receiver, tenant, client } = await setUp();
    const ids = [];
    for (const path of ['/1', '/2', '/3']) ids.unshift((await api.subscribe(receiver.url(path))).id);
    const listing = client.webhooks.list(tenant, { limit: 2 });
    expect((await listing).data).toHaveLength(2);
    const all = [];
    for await (const { id } of listing) all.push(id);
    expect(all).toEqual(ids);
  });

  test('when each first answer is lost, nothing happens twice', async () => {
    const { api, receiver, tenant } = await setUp();
    const lossy = await newReceiver();
    const answers = [];
    lossy.reply(async ({ method, path, body, headers }) => {
      const key = headers['idempotency-key'];
      const {
        status,
        text,
        headers: given,
      } = await hookyard.admin.request(
        method,
        path,
        body.length ? body : undefined,
        key && { 'idempotency-key': key },
      );
      return answers.push(text) % 2
        ? 'reset'
        : { status, body: text, headers: { 'content-type': given.get('content-type') ?? '' } };
    });
    const client = new Hookyard({ url: lossy.url(), key: api.key });
    const { id } = await client.webhooks.create(tenant, { url: receiver.url(), eventTypes: ['*'] });
    const ids = await client.events.publish(tenant, { type: 'a', key: 'k', dataJson: '9007199254740993' });
    expect([answers[1], answers[3]]).toEqual([answers[0], answers[2]]);
    await api.publish({ id: 'last', key: 'k' });
    const requests = await receiver.waitFor(2);
    expect(requests.map(({ json }) => json.id)).toEqual([...ids, 'last']);
    expect(requests[0].body.toString()).toContain('"data":9007199254740993}');
    await client.webhooks.delete(tenant, id);
    expect(answers).toHaveLength(6);
  });

  test('the examples send webhooks to each other, by REST and by Kafka', async () => {
    const { api, tenant } = await setUp();
    const env = {
      HOOKYARD_URL: hookyard.origin,
      HOOKYARD_API_KEY: api.key,
      WEBHOOK_SECRET: 'a secret of our own',
    };
    const receiver = start(['examples/receiver.js'], { ...env, PORT: '0' });
    const [url] = await receiver.until(/http:\S+/);
    expect((await start(['examples/partner.js', tenant, url], env).ended).stdout).toContain('success (204)');
    const kafka = {
      KAFKA_BROKERS: hookyard.env.HOOKYARD_KAFKA_BROKERS,
      KAFKA_TOPIC: `${hookyard.prefix}events`,
    };
    for (const settings of [env, kafka])
      expect((await start(['examples/producer.js', tenant], settings).ended).stdout).toMatch(
        /Published evt_\w+, evt_/,
      );
    await receiver.until(/(Received order.packed .*\nReceived order.shipped .*\n){2}/);
    expect((await fetch(url, { method: 'POST', body: '{}' })).status).toBe(401);
  });

  test('verify reads what is really sent in each preset that needs no handshake', async () => {
    const { api, receiver } = await setUp();
    const dialects = PRESET_NAMES.filter((name) => !/event-grid|cloudevents/.test(name));
    const secret = 'a secret of our own';
    await Promise.all(
      dialects.map((dialect) =>
        api.subscribe(receiver.url(`/${dialect}`), { dialect, secret, eventTypes: ['order.*'] }),
      ),
    );
    await api.publish({ data: { t: 'é' } });
    for (const { path, body, headers } of await receiver.waitFor(dialects.length)) {
      const sent = verify({ body, headers, secret, dialect: path.slice(1) });
      expect(path === '/svix' ? sent : sent.data).toEqual({ t: 'é' });
    }
  });
}
