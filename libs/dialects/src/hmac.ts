import { createHmac, hash } from 'node:crypto';
import type { Signature } from './dialect.js';

const BLOCK_BYTES = { sha1: 64, sha256: 64, sha384: 128, sha512: 128 };
const scratch = Buffer.allocUnsafeSlow(16 * 1024);

/**
 * HMAC (RFC 2104) under one key. A short message takes two one-shot hashes: `createHmac` sets OpenSSL up
 * afresh for each call and leaves a native object to the collector, which cost a twentieth of a delivery.
 */
export class Hmac {
  readonly #innerPad: Uint8Array;
  /** The outer pad, and room for the inner digest. */
  readonly #outer: Buffer;

  constructor(
    private readonly algorithm: Signature['algorithm'],
    private readonly key: Buffer,
  ) {
    const digest = hash(algorithm, key, 'buffer');
    const block = Buffer.alloc(BLOCK_BYTES[algorithm]);
    block.set(key.length > block.length ? digest : key);
    this.#innerPad = block.map((byte) => byte ^ 0x36);
    this.#outer = Buffer.concat([block.map((byte) => byte ^ 0x5c)], block.length + digest.length);
  }

  of(head: string, body: Buffer, tail: string, encoding: Signature['encoding']): string {
    const { algorithm } = this;
    const block = this.#innerPad.length;
    if (block + 3 * (head.length + tail.length) + body.length > scratch.length)
      return createHmac(algorithm, this.key).update(head).update(body).update(tail).digest(encoding);

    scratch.set(this.#innerPad);
    let end = block + scratch.write(head, block);
    scratch.set(body, end);
    end += body.length;
    if (tail) end += scratch.write(tail, end);
    this.#outer.write(hash(algorithm, scratch.subarray(0, end), 'binary'), block, 'binary');
    return hash(algorithm, this.#outer, encoding);
  }
}
