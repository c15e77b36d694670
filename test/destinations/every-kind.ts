import { expect, test } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { eventually } from '../harness/eventually.js';
import { numbered } from './scene.js';

const MISSING = {
  pull: /gave it back/,
  kafka: /topic \w+ does not exist.* Create it/,
  sqs: /queue does not exist\. Create it/,
  rabbitmq: /exchange "\w+" does not exist\. Declare it/,
};

/** What holds for each kind, pull included. */
export function sharedTests(type: string, newScene) {
  test('gets each key in order, filtered, transformed and signed, and the log shows what was sent', async () => {
    const transform = `function handler(webhook) {
      if (webhook.payload.data.skip) webhook.cancel = true;
      webhook.payload.seen = webhook.payload.data.n;
      webhook.headers = { 'X-Shaped': 'yes' };
      return webhook;
    }`;
    const { tenant, place, subscription, bodies, allInOrder, path } = await newScene(type, {
      transform,
      filter: { n: { $gte: 0 } },
    });
    const skipped = { key: 'key-0', data: { n: 0, skip: true } };
    const ids = await tenant.publish(
      ...numbered(4),
      skipped,
      { key: 'key-1', data: { key: 'key-1', n: -1 } },
      ...numbered(4, 4),
    );
    await allInOrder(8);

    expect((await bodies()).map(({ seen, data }) => seen === data.n)).toEqual(Array(24).fill(true));
    for (const { headers, text, key, bodies } of await place.read()) {
      // Its own parsing, which comes after the check, cannot read several lines.
      const signature = new Webhook(subscription.secret).sign(
        headers['webhook-id'],
        new Date(headers['webhook-timestamp'] * 1000),
        text,
      );
      expect([headers['webhook-signature'], headers['X-Shaped'] ?? headers['x-shaped']]).toEqual([
        signature,
        'yes',
      ]);
      if (type === 'kafka' || type === 'sqs') expect(key).toBe(JSON.parse(bodies[0]).data.key);
    }
    await tenant.deliveryOf(ids[12], { status: 'dead', deadReason: 'cancelled' });
    const { payload, attempts } = await tenant.deliveryOf(ids.at(-1), { status: 'succeeded' });
    expect(JSON.parse(payload)).toMatchObject({ seen: 7, data: { key: 'key-2' } });
    expect(attempts).toMatchObject([
      {
        error: null,
        subscriptionUrl: subscription.destinationAddress,
        requestHeaders: { 'webhook-signature': '********' },
      },
    ]);
    await tenant.until(path, { health: { status: 'healthy', deliveryCount: 24 } });
  });

  test('takes a test and another dialect, and a line break in the data or an odd key changes nothing', async () => {
    const { tenant, bodies, place, test } = await newScene(type, { dialect: 'proign' });
    expect(await test()).toMatchObject({ ok: true, error: null });
    const key = `clé 🔑 ${'k'.repeat(200)}`;
    await tenant.ok(
      'POST',
      '/events',
      `{"type": "order.shipped", "key": "${key}", "data": {\r\n"text": "é\\n😀",\n"id": 9007199254740993}}`,
    );
    await eventually(async () =>
      expect(await bodies()).toMatchObject([{ type: 'order.tested' }, { data: { text: 'é\n😀' } }]),
    );
    const { headers, text } = (await place.read()).at(-1);
    expect(text).toContain('9007199254740993');
    expect(Object.keys(headers).map((name) => name.toLowerCase())).toContain('x-proign-signature');
  });

  test('a failure holds its key until a retry succeeds', async () => {
    // SeaweedFS makes a bucket for its administrator's first object.
    const { tenant, place, allInOrder, path } = await newScene(type, {}, { isMissing: type !== 's3' });
    if (type === 's3') place.proxy.refuse();
    const ids = await tenant.publish(...numbered(3));
    await tenant.deliveryOf(ids[0], {
      status: 'failed',
      lastError: expect.stringMatching(MISSING[type] ?? /closed the connection/),
    });
    await tenant.until(path, { health: { status: expect.stringMatching(/degraded|unhealthy/) } });
    await (type === 's3' ? place.proxy.heal() : place.create());
    await allInOrder(3);
  });

  test('what an outage made it give up is recovered, in order', async () => {
    const { tenant, place, allInOrder, path } = await newScene(type, {
      retry: { maxAttempts: 1 },
      timeout: '2s',
    });
    await tenant.publish(...numbered(1));
    await tenant.until(path, { health: { deliveryCount: 3 } });
    place.proxy.refuse();
    await tenant.publish(...numbered(2, 1));
    await tenant.until(path, { owed: { givenUp: 6 } });
    place.proxy.heal();
    await tenant.change({ id: path.split('/')[2] }, { timeout: '15s' });
    await tenant.ok('POST', `${path}/recover`);
    await allInOrder(3);
  });

  test('a server that hangs costs an attempt, and nothing is lost', async () => {
    const { tenant, place, allInOrder, path } = await newScene(type, { timeout: '1500ms' });
    await tenant.publish(...numbered(1));
    await tenant.until('/deliveries?status=succeeded', { data: { length: 3 } });
    place.proxy.hang();
    const [first] = await tenant.publish(...numbered(2, 1));
    await tenant.deliveryOf(first, { lastError: expect.stringMatching(/^Timed out after 1\.?5/) });
    place.proxy.heal();
    await allInOrder(3, { mayRepeat: true });
    await tenant.until(path, { owed: { givenUp: 0, waiting: 0 } });
  });
}
