import type { ServerHttp2Stream } from 'node:http2';
import { Refusal } from '#values';
import { tooLarge } from '../http/bodies.js';
import { Upload } from '../limits/uploads.js';

/** A flag for compression, and the length. */
const PREFIX_BYTES = 5;
/** As far as deflate can expand. */
const MOST_EXPANSION = 1032;

export interface Terms {
  begin(): Upload;
  /** Of one message: as it comes, and once it is expanded. */
  longest: number;
  largest: number;
  refuse(error: Refusal): void;
}

/** Stands between a call's stream and grpc-js, which would read each message whole before anyone could count it. */
export class Meter {
  /** Chunks that grpc-js has not been given yet. Null is the end. */
  readonly #held: (Buffer | null)[] = [];
  readonly #decoding: Upload[] = [];
  readonly #answering: Upload[] = [];
  readonly #pass: (chunk: Buffer | null) => void;
  #upload: Upload;
  #prefix = Buffer.alloc(0);
  #left = 0;
  #isWaiting = false;

  constructor(
    private readonly stream: ServerHttp2Stream,
    private readonly terms: Terms,
  ) {
    const [read] = stream.listeners('data') as [(chunk: Buffer) => void];
    const end = stream.listeners('end').at(-1) as () => void;
    this.#pass = (chunk) => (chunk ? read(chunk) : end());
    this.#upload = terms.begin();
    stream.off('data', read).on('data', (chunk: Buffer) => this.#take(chunk));
    stream.off('end', end).on('end', () => this.#take(null));
    stream.once('close', () => {
      for (const upload of [this.#upload, ...this.#decoding, ...this.#answering]) upload.leave();
    });
  }

  decoded(bytes: number): void {
    const upload = this.#decoding.shift()!;
    upload.finish(bytes);
    this.#answering.push(upload);
  }

  answered(): void {
    this.#answering.shift()?.leave();
  }

  #take(chunk: Buffer | null): void {
    this.#held.push(chunk);
    this.#passOn();
  }

  #passOn(): void {
    while (!this.#isWaiting && this.#held.length > 0) {
      const chunk = this.#held.shift();
      if (!chunk) return this.#pass(null);
      const piece = this.#firstPiece(chunk);
      const length = this.#prefix.length < PREFIX_BYTES ? 0 : this.#prefix.readUInt32BE(1);
      if (length > this.terms.longest) return this.terms.refuse(tooLarge(this.terms.longest));
      const isLast = this.#prefix.length === PREFIX_BYTES && this.#left === 0;
      // A message is expanded as soon as it is whole.
      const expansion =
        isLast && this.#prefix[0] !== 0 ? Math.min(length * MOST_EXPANSION, this.terms.largest) : 0;
      const resume = (): void => {
        this.#isWaiting = false;
        this.stream.resume();
        this.#passPiece(piece, isLast);
        this.#passOn();
      };
      this.#isWaiting = !this.#upload.add(piece.length + expansion, resume);
      if (!this.#isWaiting) this.#passPiece(piece, isLast);
    }
    if (this.#isWaiting) this.stream.pause();
  }

  /** As much of the chunk as belongs to the present message. The rest is held. */
  #firstPiece(chunk: Buffer): Buffer {
    const head = chunk.subarray(0, PREFIX_BYTES - this.#prefix.length);
    if (head.length > 0) {
      this.#prefix = Buffer.concat([this.#prefix, head]);
      this.#left = this.#prefix.length === PREFIX_BYTES ? this.#prefix.readUInt32BE(1) : 0;
    }
    const end = Math.min(chunk.length, head.length + this.#left);
    this.#left -= end - head.length;
    if (end < chunk.length) this.#held.unshift(chunk.subarray(end));
    return chunk.subarray(0, end);
  }

  #passPiece(piece: Buffer, isLast: boolean): void {
    if (isLast) {
      this.#upload.finish();
      this.#decoding.push(this.#upload);
      [this.#upload, this.#prefix] = [this.terms.begin(), Buffer.alloc(0)];
    }
    this.#pass(piece);
  }
}
