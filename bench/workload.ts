import { createHash, createHmac } from 'node:crypto';

export const TENANT = 'bench';
export const EVENT_TYPE = 'order.shipped';
export const FILTER = { shipping_method: 'express' };
export const BODY_BYTES = 1024;

/** Events are published in this many sequences side by side. Each key belongs to one of them. */
export const LANES = 64;
const KEYS_A_LANE = 16;
export const KEYS = LANES * KEYS_A_LANE;

const SIGNING_KEY = createHash('sha256').update('hookyard bench').digest();
export const SECRET = `whsec_${SIGNING_KEY.toString('base64')}`;

/** The Standard Webhooks signature. */
export function sign(id: string, timestamp: string, body: Buffer): string {
  return `v1,${createHmac('sha256', SIGNING_KEY).update(`${id}.${timestamp}.`).update(body).digest('base64')}`;
}

/** Microseconds on the monotonic clock, which all processes of a machine share. */
export function clock(): number {
  const [seconds, nanoseconds] = process.hrtime();
  return seconds * 1e6 + Math.floor(nanoseconds / 1000);
}

/** A body in the shape of the `standard` dialect. */
export function envelope(data: string): string {
  const head = `"id":"evt_${'0'.repeat(26)}","type":"${EVENT_TYPE}","timestamp":"2026-01-15T10:30:00.000Z"`;
  return `{${head},"tenant_id":"${TENANT}","data":${data}}`;
}

const MARK = Buffer.from('"mark":"');

export interface Mark {
  round: number;
  index: number;
  key: number;
  sentAt: number;
  /** Its place in the body. */
  at: number;
}

/** What an event says about itself, found without parsing JSON so that the receiver stays cheap. */
export function readMark(body: Buffer, from = 0): Mark | undefined {
  const start = body.indexOf(MARK, from) + MARK.length;
  if (start < MARK.length) return undefined;
  const [round, index, key, sentAt] = body.toString('latin1', start, body.indexOf('"', start)).split(':');
  return { round: Number(round), index: Number(index), key: Number(key), sentAt: Number(sentAt), at: start };
}

export interface Shape {
  bodyBytes?: number;
  /** Many small objects, numbers and escapes, in place of one long string. */
  isNested?: boolean;
  /** All have one key. Order is still checked for each lane, since no other is defined. */
  hasOneKey?: boolean;
  /** They are published without a key, so their order is not checked. */
  isUnordered?: boolean;
}

/** The events of one round. The seed fixes their keys and text. */
export class Workload {
  readonly round: number;
  readonly dataBytes: number;
  readonly noise: Buffer;
  readonly text: string;

  readonly shape: Shape;

  constructor(seed: string, round: number, shape: Shape = {}) {
    this.shape = shape;
    this.round = round;
    this.dataBytes = (shape.bodyBytes ?? BODY_BYTES) - envelope('').length;
    // Random text, larger than a Kafka batch, so that no compression flatters the figures.
    this.noise = createHash('shake128', { outputLength: 1 << 21 })
      .update(`${seed}:${round}`)
      .digest();
    this.text = this.noise.toString('base64url');
  }

  keyNumber(index: number): number {
    return (index % LANES) + LANES * (this.noise[index % this.noise.length]! % KEYS_A_LANE);
  }

  key(index: number): string {
    return `ord_${this.shape.hasOneKey ? 0 : this.keyNumber(index)}`;
  }

  /** Stamped with the present time, so make it when it is published. */
  data(index: number, shippingMethod = FILTER.shipping_method): string {
    const mark = `${this.round}:${index}:${this.keyNumber(index)}:${clock()}`;
    const head = `{"mark":"${mark}","shipping_method":"${shippingMethod}","note":"`;
    const from = (index * this.dataBytes) % (this.text.length - this.dataBytes);

    if (!this.shape.isNested)
      return `${head}${this.text.slice(from, from + this.dataBytes - head.length - 2)}"}`;
    const lines = Array.from({ length: this.dataBytes >> 7 }, (_, n) => {
      const [sku, cents] = [
        this.text.slice(from + 12 * n, from + 12 * n + 12),
        this.noise.readUInt16BE((index + n) % 65_536),
      ];
      return `{"sku":"${sku}","name":"Grüner Tee \\"緑茶\\"","price":{"amount":${cents / 100},"currency":"EUR"},"tags":["a","b"],"gift":null}`;
    });
    return `${head}","lines":[${lines.join()}]}`;
  }

  /** `members` is JSON text that ends in a comma. */
  restEvent(index: number, members = ''): string {
    return `{${members}"type":"${EVENT_TYPE}","key":"${this.key(index)}","data":${this.data(index)}}`;
  }

  kafkaEvent(index: number, tenant = TENANT): string {
    return `{"type":"${EVENT_TYPE}","tenant":"${tenant}","data":${this.data(index)}}`;
  }

  /** An event that the filter must stop. Its index belongs to no round, so its arrival is a fault. */
  decoy(): string {
    return `{"type":"${EVENT_TYPE}","data":${this.data(2 ** 31, 'ground')}}`;
  }
}
