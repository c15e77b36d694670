import { createRequire } from 'node:module';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { encodeProduce, recordSize } from './produce.js';
import type { OutgoingRecord } from './protocol.js';

const kafkajsProduce = createRequire(import.meta.url)('kafkajs/src/protocol/requests/produce/v7/request');

const NOW = 1_797_811_200_123;
const bytes = fc.nat(20_000).map((length) => Buffer.alloc(length % 3 === 0 ? length : length % 130, length));
const content = fc.oneof(bytes, fc.string({ unit: 'grapheme' }));
const record = fc.record(
  {
    topic: fc.constant('events'),
    value: fc.option(bytes),
    key: fc.option(content),
    headers: fc.dictionary(fc.string({ unit: 'grapheme' }), fc.oneof(content, fc.array(content))),
  },
  { requiredKeys: ['topic', 'value'] },
);

test('a request has the bytes that kafkajs would write', async () => {
  const batches = fc.array(fc.array(record, { minLength: 1, maxLength: 80, size: 'max' }), { maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(batches, async (lists: OutgoingRecord[][]) => {
      const partitions = lists.map((records, partition) => ({
        partition,
        records,
        recordBytes: records.reduce((sum, one) => sum + recordSize(one), 0),
        firstSequence: -1,
        messages: records.map((one) => ({ ...one, timestamp: NOW })),
      }));
      const request = { acks: -1 as const, timeout: 4000, topicData: [{ topic: 'events', partitions }] };
      const theirs = await kafkajsProduce({ ...request, producerEpoch: -1 }).encode();
      expect(encodeProduce(request, NOW).toString('hex')).toBe(theirs.buffer.toString('hex'));
    }),
    { seed: 1, numRuns: 20 },
  );
});
