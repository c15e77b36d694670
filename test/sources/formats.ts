import { expect, test } from '@jest/globals';
import { CloudEvent, HTTP, Kafka } from 'cloudevents';
import { eventually } from '../harness/eventually.js';
import { framed } from '../harness/registry.js';
import { scrape } from '../operations/tools.js';

const TIME = '2026-01-15T10:30:00.123Z';
const NOTE = { type: 'record', name: 'Note', fields: [{ name: 'text', type: 'string' }] };

const cloudEvent = ({ tenant }, fields = {}) =>
  new CloudEvent({
    id: 'e1',
    source: '/shop',
    type: 'order.paid',
    time: TIME,
    tenant: tenant.id,
    partitionkey: 'ord_1',
    data: {},
    ...fields,
  });

function asRecord({ headers, value }) {
  const given = Object.entries(headers).filter(([, text]) => text !== undefined);
  return { value, headers: Object.fromEntries(given) };
}

export function formatTests(newScene) {
  test('CloudEvents on Kafka keep their time and key, and a binary one is all data', async () => {
    const scene = await newScene();
    const data = { type: 'other', tenant: 'nobody', data: 1, more: 2 };
    await scene.hookyard.produce([
      { ...asRecord(Kafka.structured(cloudEvent(scene, { data: { n: 1 } }))), partition: 0 },
      { ...asRecord(Kafka.binary(cloudEvent(scene, { id: 'e2', data }))), partition: 0 },
    ]);
    const common = { type: 'order.paid', timestamp: TIME, tenant_id: scene.tenant.id };
    expect(await scene.bodies(2)).toEqual([
      { ...common, id: 'e1', data: { n: 1 } },
      { ...common, id: 'e2', data },
    ]);
    expect((await scene.tenant.get('/events?key=ord_1')).data).toHaveLength(2);
  });

  test('CloudEvents by REST: structured, binary and in a batch', async () => {
    const scene = await newScene();
    const post = ({ headers, body }) => scene.tenant.request('POST', '/events', body, headers);
    const binary = HTTP.binary(cloudEvent(scene, { id: 'e2', data: { type: 'other' } }));
    await post(HTTP.structured(cloudEvent(scene)));
    await post({ ...binary, headers: { ...binary.headers, 'ce-subject': 'caf%C3%A9%2050%25' } });
    const batch = ['e3', 'e4'].map((id) => cloudEvent(scene, { id }));
    const answer = await post({
      headers: { 'content-type': 'application/cloudevents-batch+json' },
      body: JSON.stringify(batch),
    });
    expect(answer.body).toEqual({ ids: ['e3', 'e4'] });
    expect((await scene.bodies(4)).map(({ id, type, timestamp }) => [id, type, timestamp])).toEqual(
      ['e1', 'e2', 'e3', 'e4'].map((id) => [id, 'order.paid', TIME]),
    );
    expect(await scene.tenant.get('/events/e2')).toMatchObject({
      subject: 'café 50%',
      key: 'ord_1',
      data: { type: 'other' },
    });
  });

  test('one id from several sources is several events, in order, and each again is the same', async () => {
    const scene = await newScene();
    const from = (source, id = 'e1') => ({
      ...asRecord(Kafka.structured(cloudEvent(scene, { source, id }))),
      key: 'ord_1',
    });
    await scene.hookyard.produce([from('/a'), from('/b'), from('/a', 'e2')]);
    await scene.bodies(3);
    const { headers, body } = HTTP.structured(cloudEvent(scene, { source: '/c' }));
    await scene.tenant.request('POST', '/events', body, headers);
    await scene.hookyard.produce([from('/b'), from('/a'), from('/c'), from('/a', 'e3')]);
    const ids = (await scene.bodies(5)).map(({ id }) => id);
    expect(ids).toEqual(['e1', expect.stringMatching(/^e1~/), 'e2', expect.stringMatching(/^e1~/), 'e3']);
    expect(new Set(ids).size).toBe(5);
  });

  test("on Hookyard's own topic: a registry's framing, Connect's envelope, and a key of any bytes", async () => {
    const scene = await newScene();
    const event = (text) => ({ type: 'order.paid', tenant: scene.tenant.id, data: { text } });
    const fields = [
      { name: 'type', type: 'string' },
      { name: 'tenant', type: 'string' },
      { name: 'data', type: NOTE },
    ];
    const avro = await scene.register('AVRO', { type: 'record', name: 'Event', namespace: 'shop', fields });
    const json = await scene.register('JSON', { type: 'object' });
    const values = [
      await scene.serializer.encode(avro.id, event('avro')),
      await scene.serializer.encode(json.id, event('json')),
      { schema: { type: 'struct', fields: [] }, payload: event('connect') },
    ];
    await scene.hookyard.produce(values.map((value) => ({ value, key: Buffer.from([0, 0, 0, 7]) })));
    expect((await scene.bodies(3)).map(({ data }) => data.text)).toEqual(['avro', 'json', 'connect']);
    expect((await scene.tenant.get('/events?key=0x00000007')).data).toHaveLength(3);
  });

  test('an outbox record that is written twice is delivered once, with its digits', async () => {
    const scene = await newScene();
    await scene.addSource({
      map: { id: '{header.id}', type: 'order.{header.eventType}', tenant: '{value.store}', data: '{value}' },
    });
    const row = `{"store":"${scene.tenant.id}","n":9007199254740993,"total":1.10}`;
    const record = (id) => ({
      key: '"ord_1"',
      value: JSON.stringify(row),
      headers: { id, eventType: 'paid' },
    });
    await scene.produce(record('e1'), record('e1'), record('e2'));
    expect(await scene.bodies(2)).toMatchObject([{ id: 'e1', type: 'order.paid' }, { id: 'e2' }]);
    expect(await scene.data(2)).toEqual([row, row]);
    expect((await scene.tenant.get('/events?key=ord_1')).data).toHaveLength(2);
  });

  test('Avro and Protobuf come with their references, logical types and keys', async () => {
    const scene = await newScene();
    await scene.addSource();
    const cents = { type: 'bytes', logicalType: 'decimal', precision: 9, scale: 2 };
    const money = await scene.register('AVRO', {
      type: 'record',
      name: 'Money',
      namespace: 'shop',
      fields: [{ name: 'amount', type: cents }],
    });
    const fields = [
      { name: 'total', type: 'shop.Money' },
      { name: 'at', type: { type: 'long', logicalType: 'timestamp-millis' } },
    ];
    const avro = await scene.register('AVRO', { type: 'record', name: 'Order', namespace: 'shop', fields }, [
      { name: 'shop.Money', subject: money.subject, version: 1 },
    ]);
    const key = await scene.register('AVRO', { ...NOTE, namespace: 'shop' });
    const line = await scene.register(
      'PROTOBUF',
      'syntax = "proto3"; package shop; message Line { int64 n = 1; }',
    );
    const proto = await scene.register(
      'PROTOBUF',
      'syntax = "proto3"; package sale; import "line.proto"; message Order { shop.Line line = 1; }',
      [{ name: 'line.proto', subject: line.subject, version: 1 }],
    );
    const { serializer } = scene;
    const values = [
      await serializer.encode(avro.id, {
        total: { amount: Buffer.from([0x07, 0xc6]) },
        at: Date.parse(TIME),
      }),
      await serializer.encode(proto.id, { line: { n: { low: 1, high: 2 ** 21 } } }),
    ];
    const framedKey = await serializer.encode(key.id, { text: 'ord_1' });
    await scene.produce(...values.map((value) => ({ value, key: framedKey })));
    expect(await scene.data(2)).toEqual([
      `{"total":{"amount":19.90},"at":"${TIME}"}`,
      '{"line":{"n":9007199254740993}}',
    ]);
    expect((await scene.tenant.get('/events')).data[0].key).toBe('{"text":"ord_1"}');
  });

  test('a record that is cut short, or framed as what it is not, is rejected with its cause, and its neighbours arrive', async () => {
    const scene = await newScene();
    await scene.addSource();
    const avro = await scene.register('AVRO', { ...NOTE, namespace: 'shop' });
    const json = await scene.register('JSON', { type: 'object' });
    const proto = await scene.register(
      'PROTOBUF',
      'syntax = "proto3"; package shop; message Note { string text = 1; }',
    );
    const nulls = scene.registry.add('nulls', { schema: '{"type":"array","items":"null"}' });
    const broken = scene.registry.add('broken', {
      schema: '"shop.Gone"',
      references: [{ name: 'a', subject: 'gone', version: 1 }],
    });
    const note = (text, { id } = avro) => scene.serializer.encode(id, { text });
    const bad = [
      [(await note('a long note')).subarray(0, 9), 'invalid_avro', 'it is cut short, in text'],
      [(await note('a long note', proto)).subarray(0, 9), 'invalid_protobuf', 'it is cut short'],
      [framed(avro.id, '{"text":"a"}'), 'invalid_avro', 'it holds JSON'],
      [framed(proto.id, '{"text":"a"}'), 'invalid_protobuf', 'it holds JSON'],
      [framed(json.id, [2, 0x61]), 'invalid_json', 'which is a JSON schema'],
      [framed(70_000, [2, 0x61]), 'unknown_schema', 'no schema with the id 70000'],
      [framed(broken, [0]), 'unusable_schema', 'version 1 of gone'],
      [framed(nulls, [0xfe, 0xff, 0xff, 0xff, 0x0f]), 'event_too_large', 'larger than the limit'],
    ];
    const values = [await note('first'), ...bad.map(([value]) => value), await note('last')];
    await scene.produce(...values.map((value) => ({ value, key: 'k' })));
    expect(await scene.data(2)).toEqual(['{"text":"first"}', '{"text":"last"}']);
    expect((await scene.rejections(bad.length)).map(({ code, reason }) => [code, reason])).toEqual(
      bad.map(([, code, cause]) => [code, expect.stringContaining(cause)]),
    );
  });

  test("while the registry is down, only records that need it wait on Hookyard's own topic", async () => {
    const [scene, other] = await Promise.all([newScene(), newScene()]);
    const { id } = await scene.register('JSON', { type: 'object', title: scene.name });
    const event = (text) => ({ type: 'order.paid', tenant: scene.tenant.id, data: { text } });
    const keys = Array.from({ length: 12 }, (_, n) => `k${n}`);
    const first = await scene.serializer.encode(id, event('framed'));
    scene.registry.failure = 503;
    try {
      await scene.hookyard.produce(
        keys.flatMap((key) => [first, event('behind')].map((value) => ({ key, value }))),
      );
      await other.tenant.publish(...keys.map((key) => ({ key: `other ${key}` })), {});
      await scene.hookyard.produce([{ key: 'free', value: event('free') }]);
      await other.bodies(keys.length + 1);
      expect(await scene.data(1)).toEqual(['{"text":"free"}']);
    } finally {
      scene.registry.failure = undefined;
    }
    await scene.bodies(1 + 2 * keys.length);
    const keyOf = Object.fromEntries(
      (await scene.tenant.get('/events?limit=100')).data.map(({ id, key }) => [id, key]),
    );
    const arrivals = await scene.bodies(1);
    for (const key of keys)
      expect(arrivals.filter(({ id }) => keyOf[id] === key).map(({ data }) => data.text)).toEqual([
        'framed',
        'behind',
      ]);
  });

  test('while the registry is down its records wait, in order and visibly, and other topics go on', async () => {
    const [scene, other] = await Promise.all([newScene(), newScene()]);
    await Promise.all([scene.addSource(), other.addSource()]);
    const { id } = await scene.register('AVRO', { ...NOTE, namespace: 'shop' });
    const values = [{ text: '1' }, await scene.serializer.encode(id, { text: '2' }), { text: '3' }];
    const waiting = async () =>
      (await scrape(scene.hookyard.processes.at(-1))).hookyard_registry_waiting_partitions;
    scene.registry.failure = 503;
    try {
      await scene.produce(...values.map((value) => ({ value, key: 'k' })));
      await scene.until(scene.path, {
        state: 'waiting_for_registry',
        lag: 2,
        problem: expect.stringContaining('answered 503'),
      });
      await other.produce({ value: {} });
      await other.tenant.publish({});
      await other.bodies(2);
      expect([await waiting(), await scene.data(1)]).toEqual([1, ['{"text":"1"}']]);
    } finally {
      scene.registry.failure = undefined;
    }
    expect((await scene.bodies(3)).map(({ data }) => data.text)).toEqual(['1', '2', '3']);
    await scene.until(scene.path, { state: 'reading', lag: 0, latestRejection: null });
    await eventually(async () => expect(await waiting()).toBe(0));
  });
}
