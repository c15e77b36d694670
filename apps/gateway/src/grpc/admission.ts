import type { ServerHttp2Stream } from 'node:http2';
import { ServerInterceptingCall, type ServerInterceptor } from '@grpc/grpc-js';
import type { Log } from '#telemetry';
import { SECOND } from '#values';
import { Authenticator } from '../access/authenticator.js';
import { Denial, type Caller } from '../access/caller.js';
import { keyOf } from '../access/guard.js';
import { ANYONE } from '../access/needs.js';
import { LARGEST_WITHOUT_KEY } from '../http/bodies.js';
import { tooQuiet, Uploads } from '../limits/uploads.js';
import { Auditor, whoAndWhere } from '../operators/auditor.js';
import { outcomeOf } from './bridge.js';
import { Meter } from './meter.js';
import { isPublish, TRANSLATIONS } from './methods.js';

/** Checks a call's key before its message is read. Health checks and reflection need none, and may be only small. */
export function admitCalls(
  authenticator: Authenticator,
  auditor: Auditor,
  largest: number,
  log: Log,
): ServerInterceptor {
  const uploads = new Uploads(largest);

  return ({ path }, call) => {
    // It is private to grpc-js. test/host shows whether a new version still has it.
    const { stream } = call as unknown as { stream: ServerHttp2Stream };
    const refuse = (error: unknown): void => {
      call.sendStatus(outcomeOf(error, log));
      // Its status is on the way, and the rest of its message is not wanted.
      setTimeout(() => stream.destroy(), SECOND).unref();
      stream.removeAllListeners('data').pause();
    };
    let meter: Meter | undefined;
    const open = (caller: Caller | undefined): void => {
      meter = new Meter(stream, {
        begin: () => uploads.begin(caller ? (caller.tenant?.id ?? '') : ' no key', () => refuse(tooQuiet())),
        largest,
        longest: caller ? largest : LARGEST_WITHOUT_KEY,
        refuse,
      });
    };
    return new ServerInterceptingCall(call, {
      start: (listen) =>
        listen({
          onReceiveMetadata(metadata, next) {
            const admit = async (): Promise<void> => {
              const key = keyOf(metadata.getMap() as Record<string, string>);
              open(
                path.startsWith('/hookyard.')
                  ? await authenticator.admit(key, ANYONE, undefined, true)
                  : undefined,
              );
              next(metadata);
            };
            admit().catch(async (error: unknown) => {
              const name = path.split('/').at(-1)!;
              const isChange = !isPublish({ name }) && !TRANSLATIONS[name]!.route.startsWith('GET');
              const caller = error instanceof Denial ? error.caller : null;
              refuse(error);
              if (isChange || caller)
                await auditor.note({
                  ...whoAndWhere(caller),
                  action: `gRPC ${name}`,
                  target: null,
                  outcome: 'refused',
                });
            });
          },
          onReceiveMessage(message: Buffer, next) {
            meter!.decoded(Buffer.isBuffer(message) ? message.length : 0);
            next(message);
          },
        }),
      sendMessage(message, next) {
        meter!.answered();
        next(message);
      },
    });
  };
}
