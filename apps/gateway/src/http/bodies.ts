import type { FastifyInstance, FastifyRequest } from 'fastify';
import { Refusal } from '#values';
import type { Caller } from '../access/caller.js';
import { tooQuiet, Upload, Uploads } from '../limits/uploads.js';

/** Routes that need no key read no body, so all that one may bring is a form's or a handshake's few bytes. */
export const LARGEST_WITHOUT_KEY = 16 * 1024;

type Request = FastifyRequest<{ Params: Record<string, string | undefined> }> & { caller: Caller | null };

export function tooLarge(limit: number): Refusal {
  return new Refusal(
    'too_large',
    'request_too_large',
    `The request is larger than the limit of ${limit} bytes. Split it up.`,
  );
}

/** Bodies stay bytes, whatever their declared type: events are passed on as published, and numbers stay exact. */
export function readBodies(http: FastifyInstance): void {
  const largest = http.initialConfig.bodyLimit!;
  const uploads = new Uploads(largest);
  const open = new WeakMap<FastifyRequest, Upload>();

  http.removeAllContentTypeParsers();
  http.addContentTypeParser('*', (request, stream, done) => {
    if (request.is404 || request.refusal) return done(null);
    const { caller } = request as Request;
    const limit = caller ? largest : LARGEST_WITHOUT_KEY;
    if (Number(request.headers['content-length']) > limit) return done(tooLarge(limit));

    const chunks: Buffer[] = [];
    const fail = (error: Error): void => {
      stream.off('data', onData).off('end', onEnd).off('error', onError);
      upload.leave();
      done(error);
    };
    const onData = (chunk: Buffer): void => {
      if (upload.bytes + chunk.length > limit) return fail(tooLarge(limit));
      chunks.push(chunk);
      if (!upload.add(chunk.length, () => stream.resume())) stream.pause();
    };
    const onEnd = (): void => {
      stream.off('error', onError);
      upload.finish();
      const body = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
      chunks.length = 0;
      done(null, body);
    };
    const onError = (): void =>
      fail(new Refusal('invalid', 'bad_request', 'The request ended before its body did.'));
    const upload = uploads.begin(caller?.tenant?.id ?? '', () => fail(tooQuiet()));
    // Its sender may have left while its key was being checked.
    if (stream.destroyed) return onError();
    open.set(request, upload);
    stream.on('data', onData).on('end', onEnd).on('error', onError).resume();
  });
  // A sender that hangs up after its body leaves the body here, until its request has been answered.
  http.addHook('onSend', (request, _reply, payload, done) => {
    open.get(request)?.leave();
    done(null, payload);
  });
}
