import { describe, expect, test } from '@jest/globals';
import { RecordTooLargeError, UnknownTopicError } from '#kafka';
import { SetupError } from '#values';
import { eventually } from '../harness/eventually.js';
import { uniqueName } from '../harness/servers.js';
import { connect, consume, createTopic, text } from './fixtures.js';

describe('topics', () => {
  test('can be ensured by two clients at once', async () => {
    const [one, other] = [connect(), connect()];
    const specs = [{ name: uniqueName('topic'), partitions: 3, config: { 'max.message.bytes': '5000' } }];
    expect(await one.missingTopics([specs[0].name])).toEqual([specs[0].name]);

    await Promise.all([one.ensureTopics(specs), other.ensureTopics(specs)]);

    expect(await one.missingTopics([specs[0].name])).toEqual([]);
    expect(await other.producer().partitionCount(specs[0].name)).toBe(3);
  });

  test('have their size limit raised but never lowered, and keep their other settings', async () => {
    const kafka = connect();
    const producer = kafka.producer();
    const topic = await createTopic(kafka, 1, { 'max.message.bytes': '1000', 'cleanup.policy': 'compact' });
    const large = { topic, key: 'k', value: Buffer.alloc(5000) };
    await expect(producer.send([large])).rejects.toThrow(RecordTooLargeError);

    await createTopic(kafka, 1, { 'max.message.bytes': '10000' }, topic);
    await eventually(() => producer.send([large]));
    await createTopic(kafka, 1, { 'max.message.bytes': '1000' }, topic);

    await producer.send([large]);
    await expect(producer.send([text(topic, 'a compacted topic wants a key')])).rejects.toThrow(
      'INVALID_RECORD',
    );
  });

  test('do not inherit what may lose records, but keep what an operator has set', async () => {
    const kafka = connect();
    const topic = await createTopic(kafka, 1, { 'unclean.leader.election.enable': 'true' });
    await createTopic(
      kafka,
      1,
      { 'unclean.leader.election.enable': 'false', 'retention.bytes': '123456789' },
      topic,
    );
    await eventually(async () =>
      expect((await kafka.describeTopics([topic])).get(topic).config).toMatchObject({
        'unclean.leader.election.enable': 'true',
        'retention.bytes': '123456789',
      }),
    );
  });

  test('that Kafka refuses give a plain message', async () => {
    const spec = { name: uniqueName('topic'), partitions: 1, replicationFactor: 3, config: {} };
    await expect(connect().ensureTopics([spec])).rejects.toThrow(SetupError);
  });
});

describe('the producer', () => {
  test('keeps the order of calls across many requests, and flushes on close', async () => {
    const kafka = connect();
    const topic = await createTopic(kafka, 1, { 'max.message.bytes': '20000' });
    const producer = kafka.producer({ maxBatchBytes: 20_000 });
    const values = Array.from({ length: 3000 }, (_, i) => `record ${i}`);

    const sent = values.map((value) => producer.send([text(topic, value)]));
    await producer.close();

    expect(await kafka.tail(topic).endOffset()).toBe(3000);
    await Promise.all(sent);
    const reader = await consume(kafka, [topic]);
    await eventually(() => expect(reader.values()).toEqual(values));
  });

  test('carries keys, empty values and headers of any name unchanged', async () => {
    const kafka = connect();
    const topic = await createTopic(kafka);
    const headers = { constructor: 'é', twice: ['a', Buffer.from([0, 255])] };
    await kafka.producer().send([{ topic, key: '漢', value: null, headers }]);

    const reader = await consume(kafka, [topic]);
    const record = await eventually(() => reader.batches[0].records[0]);
    expect(record).toMatchObject({ offset: 0, key: Buffer.from('漢'), value: null });
    expect(Object.entries(record.headers)).toEqual([
      ['constructor', Buffer.from('é')],
      ['twice', [Buffer.from('a'), Buffer.from([0, 255])]],
    ]);
  });

  test('puts the keyless records of a request in one partition, and takes the partitions in turn', async () => {
    const kafka = connect();
    const topic = await createTopic(kafka, 3);
    const producer = kafka.producer();
    for (const value of ['a', 'b', 'c']) await producer.send([text(topic, value), text(topic, value)]);

    const reader = await consume(kafka, [topic]);
    await eventually(() => expect(reader.values()).toHaveLength(6));
    expect(reader.batches.map(({ records }) => records.length)).toEqual([2, 2, 2]);
  });

  test("fails a call with a bad record, sends none of that call's later records, and spares the others", async () => {
    const kafka = connect();
    const topic = await createTopic(kafka, 1, { 'max.message.bytes': '2000' });
    const producer = kafka.producer();

    const results = await Promise.allSettled([
      producer.send([text(topic, 'first')]),
      producer.send([text(topic, 'x'.repeat(3000)), text(topic, 'after the large one')]),
      producer.send([text(uniqueName('missing'), 'lost'), text(topic, 'after the lost one')]),
      producer.send([text(topic, 'no such partition', 7)]),
      producer.send([text(topic, 'last')]),
    ]);

    expect(results.map((result) => result.reason?.constructor)).toEqual([
      undefined,
      RecordTooLargeError,
      UnknownTopicError,
      RangeError,
      undefined,
    ]);
    const reader = await consume(kafka, [topic]);
    await eventually(() => expect(reader.values()).toEqual(['first', 'last']));
  });
});
