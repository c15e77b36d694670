import { expect, test } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { verify } from '#client';
import { grpcClient } from '../api/grpc-client.js';

const script = (...lines: string[]) =>
  ['function handler(webhook) {', ...lines, 'return webhook; }'].join('\n');

export function transformationTests(newScene) {
  test('reshapes the request, which is what gets signed and logged', async () => {
    const transform = script(
      'const { id, total } = webhook.payload.data;',
      'webhook.url += `/${id}?type=${webhook.eventType}`;',
      'webhook.method = "PUT";',
      'webhook.headers = { "X-Total": total, "X-Api-Key": "in the script" };',
      'webhook.payload = { order: id, total };',
    );
    const { tenant, receiver, subscription } = await (await newScene()).subscribe({ transform });
    await tenant.ok(
      'POST',
      '/events',
      '{"id":"e","type":"paid","data":{"id":9007199254740993,"total":10.50}}',
    );

    const [request] = await receiver.waitFor(1);
    const [path, payload] = ['/hook/9007199254740993?type=paid', '{"order":9007199254740993,"total":10.50}'];
    expect([request.method, request.path, request.body.toString()]).toEqual(['PUT', path, payload]);
    expect(verify({ ...request, secret: subscription.secret })).toMatchObject({ total: 10.5 });
    const requestHeaders = { 'X-Total': '10.5', 'X-Api-Key': '********' };
    await tenant.deliveryOf('e', {
      payload,
      attempts: [{ requestMethod: 'PUT', requestUrl: receiver.url(path), requestHeaders }],
    });
  });

  test("has its dates in UTC, whatever the host's zone", async () => {
    const transform = script(
      'const date = new Date("2024-03-15T23:30:00Z");',
      'webhook.payload = [date.getDate(), date.getHours(), date.getTimezoneOffset(), new Date(2024, 6, 1)];',
    );
    const scene = await (await newScene()).subscribe({ transform });
    await scene.deliver();
    expect(scene.receiver.requests[0].json).toEqual([15, 23, 0, '2024-07-01T00:00:00.000Z']);
  });

  test.each([undefined, script(), script('webhook.payload = webhook.payload.slice(0);')])(
    'a body that is not JSON is its string, signed as sent (%#)',
    async (transform) => {
      const scene = await newScene();
      const definition = { extends: 'standard', contentType: 'application/xml', body: { fields: null } };
      await scene.hookyard.admin.ok('PUT', '/v1/dialects/xml', definition);
      await scene.subscribe({ dialect: 'xml', transform });
      const xml = '<order id="7">é</order>';
      await scene.deliver({ data: xml }, { status: 'succeeded', payload: xml });
      const [{ body, headers }] = scene.receiver.requests;
      const signature = new Webhook(scene.subscription.secret).sign(
        headers['webhook-id'],
        new Date(1000 * headers['webhook-timestamp']),
        xml,
      );
      expect([body.toString(), headers['content-type'], headers['webhook-signature']]).toEqual([
        xml,
        'application/xml',
        signature,
      ]);
    },
  );

  test('sends a string as it is, and only the start of a large one is logged', async () => {
    const transform = script(
      'webhook.headers["content-type"] = "text/csv";',
      'webhook.payload = "é,".repeat(webhook.payload.data);',
    );
    const scene = await (await newScene()).subscribe({ transform });
    await scene.deliver({ data: 2 }, { payload: 'é,é,', payloadTruncated: false });
    await scene.deliver(
      { data: 100_000 },
      { payload: expect.stringMatching(/^[é,]{9999,20000}$/), payloadTruncated: true },
    );
    expect(
      scene.receiver.requests.map(({ headers, body }) => [headers['content-type'], body.length]),
    ).toEqual([
      ['text/csv', 6],
      ['text/csv', 300_000],
    ]);
  });

  test('may cancel, which frees the key and is no failure', async () => {
    const scene = await (
      await newScene()
    ).subscribe({
      eventTypes: ['*', 'webhook.delivery_dead'],
      transform: script('webhook.cancel = webhook.payload.data === "skip";'),
    });
    await scene.deliver(
      { key: 'k', data: 'skip' },
      { status: 'dead', deadReason: 'cancelled', attempts: [] },
    );
    await scene.deliver({ key: 'k', data: 'next' });
    expect(scene.receiver.requests.map(({ json }) => json.data)).toEqual(['next']);
    expect((await scene.tenant.get(scene.path)).health).toMatchObject({
      status: 'healthy',
      lastFailureAt: null,
    });
  });

  test('that fails is an attempt with its line, and is retried once mended', async () => {
    const scene = await (
      await newScene()
    ).subscribe({ transform: script('', 'webhook.payload.nothing.here;') });
    const error = expect.stringMatching(/^The transformation failed on line 3: TypeError/);
    const { eventId } = await scene.deliver(
      {},
      { status: 'failed', attempts: [{ error, requestHeaders: null }] },
    );
    await scene.change({ transform: script('webhook.payload = { mended: true };') });
    await scene.tenant.deliveryOf(eventId, { status: 'succeeded', attemptCount: 2 });
    expect(scene.receiver.requests.map(({ json }) => json)).toEqual([{ mended: true }]);
  });

  test('cannot leave its host, or forge what Hookyard sets', async () => {
    const scene = await (
      await newScene()
    ).subscribe({ transform: script('Object.assign(webhook, webhook.payload.data);') });
    const other = (await newScene()).receiver;
    for (const [data, words] of [
      [{ url: other.url() }, 'another scheme, host or port'],
      [{ url: `//127.0.0.1:${other.port}/` }, 'another scheme, host or port'],
      [{ url: `${scene.receiver.url('')}@127.0.0.1:${other.port}/` }, 'another scheme, host or port'],
      [{ method: 'CONNECT' }, 'POST, PUT, PATCH'],
      [{ headers: { Host: 'a.test' } }, 'Hookyard sets'],
      [{ headers: { 'Webhook-Signature': 'v1,a' } }, 'dialect sets'],
      [{ headers: { 'X-A': 'b\r\nX-C: d' } }, 'printable ASCII'],
    ])
      await scene.deliver({ data }, { lastError: expect.stringContaining(words) });
    expect([scene.receiver.connections, other.connections]).toEqual([0, 0]);
  });

  test('is checked when it is saved', async () => {
    const scene = await newScene();
    expect(await scene.refusalOf({ transform: script('', 'let = = 1;') })).toMatch(
      /^transform: .*line 3: SyntaxError/,
    );
    expect(await scene.refusalOf({ transform: 'function handle() {}' })).toContain('does not define');
    expect(await scene.refusalOf({ transform: script('').padEnd(51_201) })).toContain('51200');
    await scene.subscribe({ transform: script('').padEnd(51_200) });
  });

  test('is previewed on a stored event or a given one, and nothing is sent', async () => {
    const scene = await (await newScene()).subscribe({ eventTypes: ['other'] });
    const preview = (body) => scene.tenant.ok('POST', `${scene.path}/preview`, body);
    const [eventId] = await scene.tenant.publish({ data: { n: 1 } });
    await scene.tenant.until(`/events/${eventId}`, {});
    const transform = script(
      'console.log("got", webhook.payload.data);',
      'webhook.payload = webhook.payload.data.n;',
    );

    expect(await preview({ eventId, transform, dialect: 'regen' })).toMatchObject({
      ...{ method: 'POST', url: scene.subscription.url, body: '1', error: null, logs: ['got {"n":1}'] },
      headers: { 'X-Regen-Signature': '********' },
    });
    expect(await preview({ event: { type: 'a', data: null }, transform })).toMatchObject({
      body: null,
      error: { line: 3 },
    });
    expect(await preview({ transform: script('webhook.cancel = true;') })).toMatchObject({ cancelled: true });
    const stranger = await (await newScene()).subscribe();
    expect((await stranger.tenant.request('POST', `${stranger.path}/preview`, { eventId })).status).toBe(404);

    const grpc = grpcClient(scene.hookyard, scene.tenant.key);
    const target = { tenant: scene.tenant.id, id: scene.subscription.id };
    const event = { type: 'a', data: Buffer.from('{"n":2}') };
    expect(await grpc.ok('PreviewSubscription', { ...target, transform, event })).toMatchObject({
      body: '2',
    });
    expect(scene.receiver.connections).toBe(0);
  });
}
