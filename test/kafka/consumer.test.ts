import { describe, expect, test } from '@jest/globals';
import kafkajs from 'kafkajs';
import { eventually } from '../harness/eventually.js';
import { servers, uniqueName } from '../harness/servers.js';
import { connect, consume, createTopic, gate, text, valuesOf } from './fixtures.js';
import { growthTests } from './growth.js';

async function setUp(partitions = 1) {
  const kafka = connect();
  return {
    kafka,
    producer: kafka.producer(),
    topic: await createTopic(kafka, partitions),
    group: uniqueName('group'),
  };
}

describe('a consumer', () => {
  test('offers a batch again until its handler stops throwing, commits none of it, and logs once', async () => {
    const { kafka, producer, topic, group } = await setUp();
    await producer.send([text(topic, 'a'), text(topic, 'b')]);
    const tries: string[][] = [];
    const failing = await consume(kafka, [topic], {
      group,
      handler: (batch) => {
        tries.push(valuesOf(batch));
        throw new TypeError('a bug in the handler');
      },
    });
    await eventually(() => expect(tries[2]).toEqual(['a', 'b']));
    await failing.close();

    expect(kafka.warnings).toEqual(['Handling a batch failed; trying again']);
    const next = await consume(kafka, [topic], { group });
    await eventually(() => expect(next.values()).toEqual(['a', 'b']));
  });

  test('holds a partition until its time, serves the others meanwhile, and commits only what is done', async () => {
    const { kafka, producer, topic, group } = await setUp(2);
    await producer.send(['now', 'soon', 'tomorrow'].map((value) => text(topic, value, 0)));
    const offeredAt: number[] = [];
    const first = await consume(kafka, [topic], {
      group,
      handler: ({ partition, records }) => {
        if (partition === 1) return;
        offeredAt.push(Date.now());
        return { done: 1, resumeAt: offeredAt[0] + (records.length === 3 ? 300 : 86_400_000) };
      },
    });
    await eventually(() => expect(first.values()).toEqual(['now', 'soon']));
    expect(offeredAt[1]).toBeGreaterThanOrEqual(offeredAt[0] + 300);
    await producer.send([text(topic, 'other', 1)]);
    await eventually(() => expect(first.values()).toEqual(['now', 'soon', 'other']));
    await first.close();

    const second = await consume(kafka, [topic], { group });
    await eventually(() => expect(second.values()).toEqual(['tomorrow']));
  });

  test('keeps beating and serving other partitions during a slow handler, and hands over with no repeat', async () => {
    const { kafka, producer, topic, group } = await setUp(2);
    const slow = gate();
    let entered = false;
    let beats = 0;
    const first = await consume(kafka, [topic], {
      group,
      onAssignment: () => beats++,
      handler: (batch) => (batch.partition === 0 ? ((entered = true), slow.opened) : undefined),
    });
    await producer.send([text(topic, 'slow', 0)]);
    await eventually(() => expect(entered).toBe(true));
    for (const value of ['quick', 'quicker']) {
      await producer.send([text(topic, value, 1)]);
      await eventually(() => expect(first.values().at(-1)).toBe(value));
    }
    const before = beats;
    await eventually(() => expect(beats).toBeGreaterThan(before));

    const joining = consume(connect(), [topic], { group });
    slow.open();
    const second = await joining;
    expect(second.assignment).toHaveLength(1);
    await first.close();
    await eventually(() => expect(second.assignment).toHaveLength(2));
    await producer.send([text(topic, 'x', 0), text(topic, 'y', 1)]);

    await eventually(() => expect(second.values().sort()).toEqual(['x', 'y']));
    expect(first.values()).toEqual(['quick', 'quicker', 'slow']);
    await second.close();
    expect(second.assignment).toEqual([]);
  });

  test("shows what waits behind a producer's open transaction, in the lag and by itself", async () => {
    const { kafka, producer, topic } = await setUp();
    const { consumer, values } = await consume(kafka, [topic]);
    const slow = new kafkajs.Kafka({ brokers: servers.brokers, logLevel: kafkajs.logLevel.NOTHING }).producer(
      {
        transactionalId: topic,
        createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
      },
    );
    await slow.connect();
    const transaction = await slow.transaction();
    await transaction.send({ topic, messages: [{ value: 'open' }] });
    await producer.send([text(topic, 'behind')]);

    expect(await consumer.lag()).toBe(2);
    await eventually(() => expect(consumer.withheld()).toBe(2));
    expect(values()).toEqual([]);

    await transaction.commit();
    await slow.disconnect();
    await eventually(() => expect(values()).toEqual(['open', 'behind']));
    await eventually(() => expect(consumer.withheld()).toBe(0));
  });

  test('reads its other topics while one is missing, and that one when it appears', async () => {
    const { kafka, producer, topic } = await setUp();
    const late = uniqueName('late');
    const reader = await consume(kafka, [late, topic]);
    await producer.send([text(topic, 'early')]);
    await eventually(() => expect(reader.values()).toEqual(['early']));

    await createTopic(kafka, 1, {}, late);
    await producer.send([text(late, 'late')]);
    await eventually(() => expect(reader.values()).toEqual(['early', 'late']));
  });

  test('keeps a lineage across owners, and starts a new one when the topic is recreated and refilled', async () => {
    const { kafka, producer, topic, group } = await setUp();
    await producer.send([text(topic, 'a')]);
    const first = await consume(kafka, [topic], { group, lineage: true });
    await eventually(() => expect(first.values()).toEqual(['a']));
    await first.close();

    // The handler is busy throughout, so no fetch ever sees the topic gone or its offset out of range.
    const [entered, busy] = [gate(), gate()];
    const second = await consume(connect(), [topic], {
      group,
      lineage: true,
      handler: () => (entered.open(), busy.opened),
    });
    await producer.send([text(topic, 'b')]);
    await entered.opened;
    await kafka.deleteTopics([topic]);
    await createTopic(kafka, 1, {}, topic);
    await producer.send(['x', 'y', 'z'].map((value) => text(topic, value)));
    busy.open();

    await eventually(() => expect(second.values()).toEqual(['b', 'x', 'y', 'z']));
    const [original] = first.batches;
    expect(original.lineage).toMatch(/^\w{12}$/);
    expect(second.batches.map(({ lineage }) => lineage === original.lineage)).toEqual([true, false]);
  });
});

describe('a tail', () => {
  test('waits for its topic, follows it, and starts over when it is recreated', async () => {
    const kafka = connect();
    const producer = kafka.producer();
    const topic = uniqueName('directory');
    const tail = kafka.tail(topic);
    const seen = { values: [] as string[], next: 0, resets: 0, caughtUp: false };
    tail.follow({
      records: (records, next) =>
        Object.assign(seen, { values: [...seen.values, ...valuesOf({ records })], next }),
      reset: () => Object.assign(seen, { values: [], resets: seen.resets + 1 }),
      contact: (caughtUp) => (seen.caughtUp = caughtUp),
    });

    await createTopic(kafka, 1, {}, topic);
    await eventually(() => expect(seen.caughtUp).toBe(true));
    await producer.send([text(topic, 'a'), text(topic, 'b')]);
    await eventually(() => expect(seen).toMatchObject({ values: ['a', 'b'], next: 2, resets: 0 }));

    await kafka.deleteTopics([topic]);
    await createTopic(kafka, 1, {}, topic);
    await producer.send(['x', 'y', 'z'].map((value) => text(topic, value)));
    await eventually(() => expect(seen).toMatchObject({ values: ['x', 'y', 'z'], next: 3, resets: 1 }));
  });

  test('gives an end offset that covers every record acknowledged before the call', async () => {
    const kafka = connect();
    const topic = await createTopic(kafka);
    const [producer, tail] = [kafka.producer(), kafka.tail(topic)];
    let acknowledged = 0;
    const writer = async () => {
      for (let i = 0; i < 25; i++) {
        await producer.send([text(topic, 'x')]);
        const least = ++acknowledged;
        expect(await tail.endOffset()).toBeGreaterThanOrEqual(least);
      }
    };
    await Promise.all([writer(), writer(), writer(), writer()]);
  });
});

describe('when a topic gains partitions', growthTests);
