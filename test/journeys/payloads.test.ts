import { randomBytes } from 'node:crypto';
import { describe, expect, test } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { produceWithJavaClient } from '../harness/java-client.js';
import { uniqueName } from '../harness/servers.js';

const extraTopic = uniqueName('orders');
const hookyard = useHookyard({ HOOKYARD_EVENT_TOPICS: extraTopic }, async (hookyard) => {
  await hookyard.kafka.ensureTopics([{ name: extraTopic, partitions: 1, config: {} }]);
  await hookyard.serve();
});
const newReceiver = useReceivers();
const MIB = 1024 * 1024;

async function subscribed(fields = {}) {
  const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
  return { tenant, receiver, subscription: await tenant.subscribe(receiver.url(), fields) };
}

function eventOfSize(bytes: number, head: string) {
  const filler = randomBytes(bytes)
    .toString('base64')
    .slice(0, bytes - head.length - '"data":""}'.length);
  return `${head}"data":"${filler}"}`;
}

describe('payloads', () => {
  test('are the same bytes on each attempt and after a manual retry, with exact digits in the API', async () => {
    const { tenant, receiver } = await subscribed({ retry: { schedule: ['100ms'] } });
    receiver.reply(() => (receiver.requests.length === 1 ? 500 : 200));
    const data = '{"b":1,"10":2,"a":1.10,"id":9007199254740993}';
    await tenant.ok('POST', '/events', `{"id":"e","type":"a","data":${data}}`);
    const { id } = await tenant.deliveryOf('e', { status: 'succeeded', attemptCount: 2 });
    expect((await tenant.request('POST', `/deliveries/${id}/retry`)).status).toBe(202);

    const { payload } = await tenant.deliveryOf('e', { status: 'succeeded', attemptCount: 3 });
    expect(payload).toContain(`"data":${data}}`);
    expect(receiver.requests.map(({ body, headers }) => [body.toString(), headers['webhook-id']])).toEqual(
      Array(3).fill([payload, id]),
    );
    expect((await tenant.request('GET', '/events/e')).text).toContain(`"data":${data}}`);
  });

  test('are measured and signed as bytes', async () => {
    const { tenant, receiver, subscription } = await subscribed();
    await tenant.publish({ id: 'é漢😀', key: '鍵', data: { t: 'é漢😀' } });
    const [{ body, headers }] = await receiver.waitFor(1);
    expect(Number(headers['content-length'])).toBe(body.length);
    expect(new Webhook(subscription.secret).verify(body, headers)).toMatchObject({
      id: 'é漢😀',
      data: { t: 'é漢😀' },
    });
    expect(await tenant.get(`/events/${encodeURIComponent('é漢😀')}`)).toMatchObject({
      key: '鍵',
      deliveries: { length: 1 },
    });
  });

  test('with a NUL or half a surrogate pair pass unchanged, though an id with one is refused', async () => {
    const { tenant, receiver } = await subscribed({ filter: { c: { $exists: false } } });
    receiver.reply({ status: 200, body: Buffer.from([0x61, 0x00, 0xff]) });
    const payloads = ['1', '{"a":"x\\u0000y","b":"\\ud83d"}', '3'];
    await tenant.ok(
      'POST',
      '/events',
      `[${payloads.map((data, n) => `{"id":"e${n}","type":"a","key":"k","data":${data}}`)}]`,
    );

    await tenant.deliveryOf('e2', { status: 'succeeded', attempts: [{ responseBody: 'a\uFFFD\uFFFD' }] });
    expect(receiver.requests.map(({ body }) => body.toString().replace(/.*"data":|\}$/g, ''))).toEqual(
      payloads,
    );
    const refused = await tenant.request('POST', '/events', [
      { type: 'a', data: 1 },
      { id: 'a\0', type: 'a', key: '\ud83d' },
    ]);
    expect(refused.body.errors.map(({ field }) => field)).toEqual(['[1].id', '[1].key', '[1].data']);
    for (const path of ['/events/a%00', '/deliveries?q=%00', '/events/%ff'])
      expect((await tenant.request('GET', path)).status).toBe(400);
    expect((await tenant.get('/events')).data).toHaveLength(3);
  });

  test('exactly at the size limit are delivered and can be dead-lettered; a byte more is refused', async () => {
    const { tenant, receiver, subscription } = await subscribed({ retry: { maxAttempts: 1 } });
    receiver.reply(500);
    const byRest = eventOfSize(MIB, '{"type":"a",');
    const byKafka = eventOfSize(MIB, `{"type":"a","tenant":"${tenant.id}",`);
    const tooLarge = eventOfSize(MIB + 1, `{"type":"a","tenant":"${tenant.id}",`);
    expect((await tenant.request('POST', '/events', byRest)).status).toBe(202);
    await hookyard.produce([{ value: byKafka }, { value: tooLarge }]);
    for (const body of [tooLarge, `[${tooLarge}]`]) {
      expect((await tenant.request('POST', '/events', body)).body).toMatchObject({
        status: 413,
        detail: expect.stringContaining(`${MIB}`),
      });
    }

    const published = new Set([byRest, byKafka].map((event) => JSON.parse(event).data));
    const letters = await hookyard.records('dead-letter', 2, subscription.id);
    expect(
      letters.filter(({ value }) => published.has(JSON.parse(value.toString()).event.data)),
    ).toHaveLength(2);
    expect(receiver.requests.filter(({ json }) => published.has(json.data))).toHaveLength(2);
    const [rejected] = await hookyard.records('events.rejected', 1, tenant.id);
    expect([rejected.value.toString() === tooLarge, rejected.headers['hookyard-code'].toString()]).toEqual([
      true,
      'event_too_large',
    ]);
  });

  test('past the other limits are refused with the limit named', async () => {
    const tenant = await hookyard.tenant();
    const nested = (depth) => `{"type":"a","data":${'['.repeat(depth)}${']'.repeat(depth)}}`;
    const answer = async (body) => {
      const { status, body: problem } = await tenant.request('POST', '/events', body);
      return `${status} ${problem.detail ?? ''}`;
    };
    expect(await answer(`[${nested(100)}]`)).toMatch(/^202/);
    expect(await answer(nested(101))).toMatch(/^400 .*limit of 100/);
    expect(await answer(Array(1001).fill({ type: 'a', data: 1 }))).toMatch(/^413 .*limit is 1000/);
    expect(await answer({ type: 'a', key: 'k'.repeat(256), data: 1 })).toMatch(/^400 key: .*limit of 255/);
    expect(await answer('{"type":"a","data":}')).toMatch(/^400 .*column 20/);
  });
});

describe('records on Kafka', () => {
  test('are read in every compression of the Java client, and from extra topics', async () => {
    const { tenant, receiver } = await subscribed();
    const compressions = ['none', 'gzip', 'snappy', 'lz4', 'zstd'];
    await produceWithJavaClient(
      ...compressions.map((compression) => ({
        topic: compression === 'none' ? extraTopic : `${hookyard.prefix}events`,
        compression,
        records: [
          {
            key: `key-${compression}`,
            value: JSON.stringify({ type: 'a', tenant: tenant.id, data: compression }),
          },
        ],
      })),
    );
    expect((await receiver.waitFor(5)).map(({ json }) => json.data).sort()).toEqual(compressions.toSorted());
    expect((await tenant.get('/events?key=key-lz4')).data).toMatchObject([
      { id: expect.stringMatching(/^evt_/) },
    ]);
  });

  test('that cannot be used go unchanged to the rejected topic, and block nothing', async () => {
    const { tenant, receiver } = await subscribed();
    const disabled = await hookyard.tenant({ enabled: false });
    const key = uniqueName('key');
    const event = (fields) => JSON.stringify({ type: 'a', tenant: tenant.id, data: 1, ...fields });
    const bad = [
      ['not json', /JSON/],
      [null, /no value/],
      ['[]', /JSON object/],
      [event({ tenant: undefined }), /tenant: Is required/],
      [event({ tenant: 'nobody' }), /"nobody" is unknown/],
      [event({ tenant: disabled.id }), /is disabled/],
      [event({ id: 'a\0' }), /id: .*NUL/],
    ];
    await hookyard.produce([
      ...bad.map(([value]) => ({ key, value, headers: { trace: 't1' } })),
      { key, value: event({ id: 'good' }) },
    ]);

    expect((await receiver.waitFor(1))[0].json.id).toBe('good');
    const rejected = await hookyard.records('events.rejected', bad.length, key);
    expect(
      rejected.map(({ value, headers }) => [
        value?.toString() ?? null,
        `${headers['hookyard-reason']}`,
        `${headers.trace}`,
      ]),
    ).toEqual(bad.map(([value, reason]) => [value, expect.stringMatching(reason), 't1']));
  });

  test('with a known id are the same event, or are rejected if their content differs', async () => {
    const { tenant, receiver } = await subscribed();
    const event = { id: 'once', type: 'a', tenant: tenant.id, key: 'k', data: 'first' };
    await tenant.publish(event, event);
    await tenant.deliveryOf('once', { status: 'succeeded' });
    await hookyard.produce(
      [event, { ...event, data: 'second' }, { ...event, id: 'after' }].map((value) => ({ key: 'k', value })),
    );

    await tenant.deliveryOf('after', { status: 'succeeded' });
    expect(receiver.requests.map(({ json }) => json.id)).toEqual(['once', 'after']);
    const [rejected] = await hookyard.records('events.rejected', 1, tenant.id);
    expect([JSON.parse(rejected.value.toString()).data, `${rejected.headers['hookyard-code']}`]).toEqual([
      'second',
      'event_id_conflict',
    ]);
  });
});

describe('replies', () => {
  const endless = (response) => {
    const pour = () => response.write(Buffer.alloc(16_384, 'x'), (error) => error || pour());
    pour();
  };
  const trickle = (response) => {
    const timer = setInterval(() => response.write('x'), 100);
    response.on('close', () => clearInterval(timer)).flushHeaders();
  };

  test.each([
    ['5 MB', { status: 200, body: 'x'.repeat(5_000_000) }],
    ['an endless stream', endless],
    ['a trickle', trickle],
  ])('a 200 with %s is one success, and its socket is closed', async (_, reply) => {
    const { tenant, receiver } = await subscribed({ timeout: '3s' });
    receiver.reply(() => reply);
    const { attempts } = await tenant.deliveryOf((await tenant.publish({}))[0], {
      status: 'succeeded',
      attemptCount: 1,
    });
    expect(attempts[0].responseBody).toMatch(/^x{1,4096}$/);
    await eventually(() => expect(receiver.openSockets).toBe(0));
    expect(receiver.requests).toHaveLength(1);
  });

  test('any 2xx is a success, whatever its body', async () => {
    const { tenant, receiver } = await subscribed();
    const replies = [
      201,
      202,
      204,
      200,
      { status: 200, headers: { 'content-type': 'application/json' }, body: '<html>' },
    ];
    receiver.reply(({ json }) => replies[json.data]);
    await tenant.publish(...replies.map((_, data) => ({ data })));
    await tenant.until('/deliveries', { data: Array(5).fill({ status: 'succeeded', attemptCount: 1 }) });
    expect(receiver.requests).toHaveLength(5);
  });

  test('a redirect is a failed attempt that shows where it pointed', async () => {
    const [{ tenant, receiver }, elsewhere] = await Promise.all([subscribed(), newReceiver()]);
    receiver.reply(({ json }) => ({ status: json.data, headers: { location: elsewhere.url('/moved') } }));
    for (const status of [301, 302, 307, 308]) {
      const [id] = await tenant.publish({ data: status });
      await tenant.deliveryOf(id, {
        status: 'failed',
        lastStatusCode: status,
        lastError: expect.stringContaining(elsewhere.url('/moved')),
      });
    }
    expect(elsewhere.connections).toBe(0);
  });

  test('Retry-After holds if it is valid, up to 24 h', async () => {
    const date = new Date(Date.now() + 3_600_000).toUTCString();
    const waitAfter = async (status, value) => {
      const { tenant, receiver } = await subscribed({ retry: { schedule: ['10m'] } });
      receiver.reply({ status, headers: { 'retry-after': value } });
      const [id] = await tenant.publish({});
      const { nextAttemptAt, attempts } = await tenant.deliveryOf(id, { status: 'failed' });
      return [
        Math.floor(
          (Date.parse(nextAttemptAt) - Date.parse(attempts[0].at) - attempts[0].durationMs) / 60_000,
        ),
        nextAttemptAt,
      ];
    };
    const cases = [
      [429, '120'],
      [500, '1200'],
      [503, date],
      [429, '-1'],
      [503, '999999999'],
    ];
    expect(await Promise.all(cases.map(([status, value]) => waitAfter(status, value)))).toMatchObject([
      [2, expect.anything()],
      [20, expect.anything()],
      [expect.anything(), new Date(date).toISOString()],
      [10, expect.anything()],
      [24 * 60, expect.anything()],
    ]);
  });
});
