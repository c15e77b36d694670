export function varintSize(value: number): number {
  let bytes = 1;
  for (let rest = ((value << 1) ^ (value >> 31)) >>> 0; rest > 127; rest >>>= 7) bytes++;
  return bytes;
}

/** Writes the primitive types of Kafka's protocol into a buffer that the caller has made large enough. */
export class Writer {
  at = 0;

  constructor(readonly buffer: Buffer) {}

  int8(value: number): this {
    this.at = this.buffer.writeInt8(value, this.at);
    return this;
  }

  int16(value: number): this {
    this.at = this.buffer.writeInt16BE(value, this.at);
    return this;
  }

  int32(value: number): this {
    this.at = this.buffer.writeInt32BE(value, this.at);
    return this;
  }

  int64(value: number): this {
    return this.int32(Math.floor(value / 2 ** 32)).int32(value | 0);
  }

  /** For values of 32 bits. */
  varint(value: number): this {
    let rest = ((value << 1) ^ (value >> 31)) >>> 0;
    for (; rest > 127; rest >>>= 7) this.buffer[this.at++] = (rest & 127) | 128;
    this.buffer[this.at++] = rest;
    return this;
  }

  bytes(content: Buffer | string): this {
    if (typeof content === 'string') this.at += this.buffer.write(content, this.at);
    else {
      this.buffer.set(content, this.at);
      this.at += content.length;
    }
    return this;
  }

  string(text: string): this {
    return this.int16(Buffer.byteLength(text)).bytes(text);
  }

  varintBytes(content: Buffer | string | null | undefined): this {
    if (content === null || content === undefined) return this.varint(-1);
    return this.varint(Buffer.byteLength(content)).bytes(content);
  }
}
