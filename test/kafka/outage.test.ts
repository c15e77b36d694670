import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { KafkaUnavailableError } from '#kafka';
import { freePort, startKafka } from '../../apps/cli/src/embedded/index.js';
import { eventually } from '../harness/eventually.js';
import { connect, consume, createTopic, text, valuesOf } from './fixtures.js';

test('calls fail while the broker is away, and everything goes on by itself when it is back', async () => {
  const dataDir = await mkdtemp(join(tmpdir(), 'hookyard, é-'));
  const options = { dataDir, port: await freePort(), progress: () => undefined };
  let broker = await startKafka(options);
  const kafka = connect(broker.brokers);
  try {
    const topic = await createTopic(kafka);
    const [producer, tail, reader] = [kafka.producer(), kafka.tail(topic), await consume(kafka, [topic])];
    const tailed: string[] = [];
    tail.follow({ records: (records) => tailed.push(...valuesOf({ records })), reset() {}, contact() {} });
    await producer.send([text(topic, 'before')]);
    await eventually(() => expect(reader.values()).toEqual(['before']));

    process.kill(broker.pid, 'SIGKILL');
    await broker.exited;
    const megabytes = Array.from({ length: 65 }, () => ({ topic, value: Buffer.alloc(1024 * 1024) }));
    await Promise.all([
      expect(producer.send([text(topic, 'refused')])).rejects.toThrow(KafkaUnavailableError),
      expect(producer.send(megabytes)).rejects.toThrow(KafkaUnavailableError),
      expect(producer.send([text(topic, 'no room')])).rejects.toThrow('Too much is waiting'),
      expect(tail.endOffset()).rejects.toThrow(KafkaUnavailableError),
    ]);

    broker = await startKafka(options);
    await producer.send([text(topic, 'after')]);
    await eventually(() => expect([...new Set(reader.values())]).toEqual(['before', 'after']));
    await eventually(() => expect(tailed).toEqual(['before', 'after']));
  } finally {
    await kafka.close();
    await broker.stop();
    await rm(dataDir, { recursive: true });
  }
});
