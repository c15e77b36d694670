/** A key or value, with the schema that its serializer named. */
export interface Frame {
  /** A number, or a GUID. */
  schemaId: string;
  body: Buffer;
  /** What followed the id in a header. Protobuf's message indexes are there, and else at the body's start. */
  afterId?: Buffer;
  /** Which part of a record it is. With the topic, that is the subject under which the id is looked up. */
  part: 'key' | 'value';
  /** Whether it is the data of a structured CloudEvent. */
  isInside?: boolean;
}

function idIn(bytes: Buffer): { schemaId: string; rest: Buffer } | undefined {
  if (bytes[0] === 0 && bytes.length >= 5)
    return { schemaId: String(bytes.readUInt32BE(1)), rest: bytes.subarray(5) };
  if (bytes[0] !== 1 || bytes.length < 17) return undefined;
  const schemaId = bytes.toString('hex', 1, 17).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  return { schemaId, rest: bytes.subarray(17) };
}

/** Confluent's framing: a zero byte and four of an id before the body, or the id in a header. */
export function frameOf(part: Frame['part'], bytes: Buffer, header?: Buffer): Frame | undefined {
  const named = header && idIn(header);
  if (named) return { schemaId: named.schemaId, body: bytes, afterId: named.rest, part };
  const prefix = bytes[0] === 0 ? idIn(bytes) : undefined;
  return prefix && { schemaId: prefix.schemaId, body: prefix.rest, part };
}

/** Apicurio's framing has eight bytes of id after its zero. */
export const hasLongId = (bytes: Buffer): boolean => bytes.length >= 9 && bytes.readUIntBE(0, 6) === 0;

/** An id is a number within one context of a registry, and the subject tells which. A GUID is the same in all. */
export function schemaPath({ schemaId, part }: Frame, topic: string): string {
  return schemaId.includes('-')
    ? `/schemas/guids/${schemaId}`
    : `/schemas/ids/${schemaId}?subject=${topic}-${part}`;
}

/** What a value is, if it is neither JSON nor framed as above, and has a mark that tells. */
export function foreignFraming(bytes: Buffer): string | undefined {
  const [first, second] = bytes;
  if (first === 0 && bytes.length < 5) return "cut short inside a schema registry's framing";
  if (first === 3 && (second === 0 || second === 5) && bytes.length >= 18)
    return "framed for AWS Glue's schema registry";
  if (first === 0xc3 && second === 1) return "in Avro's single-object encoding";
  if (first === 0x4f && bytes.toString('latin1', 0, 4) === 'Obj\x01') return 'an Avro container file';
  return first === 0xac && second === 0xed ? "in Java's own serialization" : undefined;
}
