import { framed, type RegisteredSchema } from '../registry.js';
import type { Case, Cases } from './case.js';
import { times, TYPE } from './heavy-tenant.js';

const varint = (number: number): number[] =>
  number < 128 ? [number] : [(number & 127) | 128, ...varint(number >>> 7)];

/** Records on a source's topic, each of which becomes nearly a MiB of JSON, or more than that. */
function decoding(
  title: string,
  schema: RegisteredSchema,
  count: number,
  body: () => number[] | Buffer,
): Case {
  return {
    title,
    needs: 'sources',
    async prepare(heavy) {
      await heavy.subscribe(1, () => ({ filter: { last: true } }));
      await heavy.product.addSource(heavy.id, { map: { type: TYPE, tenant: heavy.id } });
    },
    async act(heavy, { producer, registry }) {
      const value = framed(registry.add(heavy.id, schema), body());
      const last = Buffer.from('{"last":true}');
      await producer.send(
        times(count + 12, (n) => ({ topic: heavy.id, partition: n % 12, value: n < count ? value : last })),
      );
      await heavy.receive(12);
    },
  };
}

export default {
  avro: decoding(
    '120 Avro records of 4 bytes, each an array of 200,000 nulls',
    { schema: '{"type":"array","items":"null"}' },
    120,
    () => [...varint(400_000), 0],
  ),
  protobuf: decoding(
    '24 Protobuf records of 400,000 empty messages',
    { schemaType: 'PROTOBUF', schema: 'syntax = "proto3"; message Part { repeated Part parts = 1; }' },
    24,
    () => Buffer.concat([Buffer.alloc(1), Buffer.alloc(800_000, '0a00', 'hex')]),
  ),
} satisfies Cases;
