import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { isGzip, isPlainUtf8, transcoder } from '#events';

/** The first bytes, enough to tell an encoding by, and then the whole stream again. */
async function peek(source: AsyncIterable<Buffer>): Promise<[Buffer, AsyncIterable<Buffer>]> {
  const rest = source[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  for (let next; head.length < 4 && !(next = await rest.next()).done;)
    head = Buffer.concat([head, next.value]);
  async function* whole(): AsyncGenerator<Buffer> {
    yield head;
    yield* { [Symbol.asyncIterator]: () => rest };
  }
  return [head, whole()];
}

/** A file's text as plain UTF-8. A byte order mark counts for more than `charset`. */
export async function* plainText(source: AsyncIterable<Buffer>, charset?: string): AsyncGenerator<Buffer> {
  let [head, chunks] = await peek(source);
  if (isGzip(head))
    [head, chunks] = await peek(pipeline(Readable.from(chunks), createGunzip(), () => undefined));
  if (isPlainUtf8(head, charset)) return void (yield* chunks);
  const transcode = transcoder(head, charset);
  for await (const chunk of chunks) yield transcode(chunk, false);
  yield transcode(Buffer.alloc(0), true);
}
