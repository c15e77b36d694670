import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { expect, test } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { servers } from '../harness/servers.js';
import { connect, consume, createTopic, text } from './fixtures.js';

test('a Nest handler gets raw batches, again after it throws, and a close commits and lets the process end', async () => {
  const kafka = connect();
  const producer = kafka.producer();
  const topic = await createTopic(kafka);
  const big = '9007199254740993';
  await producer.send([text(topic, big), text(topic, 'b')]);

  const script = fileURLToPath(new URL('nest-consumer.js', import.meta.url));
  const service = spawn(process.execPath, [script, servers.brokers.join(), topic]);
  const closed = once(service, 'close');
  let [printed, logged] = ['', ''];
  service.stdout.on('data', (data) => (printed += data));
  service.stderr.on('data', (data) => (logged += data));
  try {
    await eventually(() => expect(printed).toBe(`${big},b\n`.repeat(3) + 'b\n'));
  } finally {
    service.kill('SIGTERM');
  }

  expect(await closed).toEqual([0, null]);
  expect(JSON.parse(logged).err.message).toBe('not yet');
  await producer.send([text(topic, 'c')]);
  const next = await consume(kafka, [topic], { group: topic });
  await eventually(() => expect(next.values()).toEqual(['c']));
});
