import { isUtf8 } from 'node:buffer';
import { Refusal } from '#values';

export interface Bounds {
  maxEventBytes: number;
  maxJsonDepth: number;
}

/** The bytes are not what the schema says. The message goes on from "but". */
export class Malformed extends Error {
  place = '';

  /** For passing an error up through a field. */
  static within(field: string, error: unknown): unknown {
    if (error instanceof Malformed && error.place.length < 200)
      error.place = error.place ? `${field}.${error.place}` : field;
    return error;
  }
}

const CHUNK = 8192;
const NEEDS_ESCAPING = /[^ !#-[\]-\uFFFC]/;

/**
 * Bytes being read, and the JSON that they become. A few bytes can stand for billions of nulls or empty
 * messages, so work is bounded by what is written, which the libraries' own decoders do not offer.
 */
export class Decoding {
  at = 0;
  /** Reading stops here. */
  end: number;
  /** Text is moved here as it grows: a string joined from a million pieces is a million objects. */
  readonly #written: Buffer[] = [];
  #writtenBytes = 0;
  #json = '';
  #depth = 0;

  constructor(
    readonly bytes: Buffer,
    readonly bounds: Bounds,
  ) {
    this.end = bytes.length;
  }

  /** Moves past that many bytes, and gives where they start. */
  take(count: number | bigint): number {
    if (count < 0) throw new Malformed('it has a negative length');
    if (count > this.end - this.at) throw new Malformed('it is cut short');
    const start = this.at;
    this.at += Number(count);
    return start;
  }

  slice(count: number | bigint): Buffer {
    return this.bytes.subarray(this.take(count), this.at);
  }

  /** Unsigned. It is a bigint only if it takes more than seven bytes. */
  varint(): number | bigint {
    let value = 0;
    for (let scale = 1; scale < 2 ** 49; scale *= 128) {
      const byte = this.bytes[this.take(1)]!;
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    let long = BigInt(value);
    for (let shift = 49n; shift < 70n; shift += 7n) {
      const byte = this.bytes[this.take(1)]!;
      long |= BigInt(byte & 127) << shift;
      if (byte < 128 && long < 2n ** 64n) return long;
      if (byte < 128) break;
    }
    throw new Malformed('it has a number of more than 64 bits');
  }

  zigzag(): number | bigint {
    const value = this.varint();
    if (typeof value === 'bigint') return (value >> 1n) ^ -(value & 1n);
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  /** As a JSON string. */
  text(length: number | bigint): string {
    const start = this.take(length);
    const text = this.bytes.toString('utf8', start, this.at);
    if (!NEEDS_ESCAPING.test(text)) return `"${text}"`;
    if (!isUtf8(this.bytes.subarray(start, this.at)))
      throw new Malformed('it has a string that is not UTF-8');
    return JSON.stringify(text);
  }

  write(json: string): void {
    this.#json += json;
    if (this.#json.length > CHUNK) this.#flush();
  }

  #flush(): void {
    const chunk = Buffer.from(this.#json);
    this.#written.push(chunk);
    this.#writtenBytes += chunk.length;
    this.#json = '';
    this.expect(0);
  }

  /** Refuses now if that many more characters would not fit. */
  expect(characters: number): void {
    const { maxEventBytes } = this.bounds;
    if (this.#writtenBytes + this.#json.length + characters <= maxEventBytes) return;
    const message = `As JSON, the record is larger than the limit of ${maxEventBytes} bytes. Publish a link to the large part instead.`;
    throw new Refusal('too_large', 'event_too_large', message);
  }

  open(bracket: '{' | '['): void {
    const { maxJsonDepth } = this.bounds;
    // One level may be an envelope.
    if (this.#depth++ > maxJsonDepth)
      throw new Refusal(
        'invalid',
        'nested_too_deeply',
        `The record is nested past the limit of ${maxJsonDepth} levels.`,
      );
    this.write(bracket);
  }

  close(bracket: '}' | ']'): void {
    this.#depth--;
    this.write(bracket);
  }

  finish(): Buffer {
    const left = this.bytes.length - this.at;
    if (left > 0) throw new Malformed(`${left} ${left === 1 ? 'byte is' : 'bytes are'} left after its end`);
    this.#flush();
    return this.#written.length === 1 ? this.#written[0]! : Buffer.concat(this.#written);
  }
}
