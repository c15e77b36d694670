import {
  ServerInterceptingCall,
  status,
  type ServerDuplexStream,
  type ServerInterceptor,
} from '@grpc/grpc-js';
import {
  Controller,
  Injectable,
  UseInterceptors,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
} from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { GrpcMethod, GrpcStreamCall, RpcException, Transport, type GrpcOptions } from '@nestjs/microservices';
import { from, lastValueFrom, type Observable } from 'rxjs';
import { hashApiKey, sameHash } from '#directory';
import { KafkaBusyError, KafkaClockError, KafkaUnavailableError } from '#kafka';
import { isDatabaseAway } from '#postgres';
import { Settings } from '#settings';
import { Log } from '#telemetry';
import { Refusal, unavailable } from '#values';
import { Cancellation } from './calls/pulls.js';
import type { DeliveryContract, SubscriptionsContract } from './calls/services.js';
import { serverCredentials } from './tls.js';
import {
  deserialize,
  MESSAGE_LIMITS,
  PACKAGE,
  pathOf,
  serialize,
  serviceTokens,
  STREAM,
  TOKEN_HEADER,
  type Along,
  type Reply,
  type StreamedCall,
  type StreamedReply,
} from './wire.js';

type Contracts = SubscriptionsContract & DeliveryContract;
type ApiClass<Api = object> = new (...dependencies: never[]) => Api;

const apis = new Map<object, { name: string; methods: string[] }>();

/** The refusal that an error amounts to, or undefined if it is a fault of ours. */
export function refusalOf(error: unknown): Refusal | undefined {
  if (error instanceof Refusal) return error;
  if (error instanceof KafkaClockError) return new Refusal('unavailable', 'clock_skew', error.message);
  if (error instanceof KafkaBusyError) return new Refusal('unavailable', 'unavailable', error.message);
  if (error instanceof KafkaUnavailableError) return unavailable('Kafka');
  return isDatabaseAway(error) ? unavailable('PostgreSQL') : undefined;
}

/** Refuses a call without the services' token, before its message is read. */
function authenticating(settings: Settings): ServerInterceptor {
  const hashes = serviceTokens(settings).map(hashApiKey);
  const details = 'Every service needs the same HOOKYARD_SERVICE_KEY, or else the same HOOKYARD_MASTER_KEY.';
  return (_, call) =>
    new ServerInterceptingCall(call, {
      start: (listen) =>
        listen({
          onReceiveMetadata(metadata, next) {
            const given = hashApiKey(metadata.get(TOKEN_HEADER)[0]?.toString() ?? '');
            if (hashes.some((hash) => sameHash(given, hash))) next(metadata);
            else call.sendStatus({ code: status.UNAUTHENTICATED, details });
          },
        }),
    });
}

/** Wraps each call's outcome in a reply, and makes the calls that came along. */
@Injectable()
class Answering implements NestInterceptor {
  constructor(
    private readonly modules: ModuleRef,
    private readonly log: Log,
  ) {}

  intercept(context: ExecutionContext, next: CallHandler<unknown>): Observable<Along<Reply>> {
    const [api, method] = [context.getClass(), context.getHandler()];
    const replyOf = async (call: () => unknown): Promise<Reply> => {
      try {
        return { result: await call() };
      } catch (err) {
        const refusal = refusalOf(err);
        if (refusal) return { refusal: { ...refusal, message: refusal.message } };
        this.log.error({ err }, `${api.name}.${method.name} failed`);
        throw new RpcException({
          code: status.INTERNAL,
          message: "The call failed. See that service's log.",
        });
      }
    };
    const { along = [] } = context.switchToRpc().getData<Along<object>>();
    const server = along.length > 0 && this.modules.get<object>(api, { strict: false });
    const replies = Promise.all([
      replyOf(() => lastValueFrom(next.handle())),
      ...along.map((request) => replyOf(() => method.call(server, request))),
    ]);
    return from(replies.then(([first, ...others]) => (server ? { ...first, along: others } : first)));
  }
}

/** Serves a class as one API of a contract: each of its methods is a call, so helpers must be `#private`. */
export function RpcApi<Name extends keyof Contracts>(
  name: Name,
): (target: ApiClass<Contracts[Name]>) => void {
  return (target) => {
    const prototype = target.prototype as object;
    const methods = Object.getOwnPropertyNames(prototype).filter((method) => method !== 'constructor');
    for (const method of methods) {
      GrpcMethod(name, method)(prototype, method, Object.getOwnPropertyDescriptor(prototype, method)!);
    }
    Controller()(target);
    UseInterceptors(Answering)(target);
    apis.set(target, { name, methods });
  };
}

type Stream = ServerDuplexStream<StreamedCall, StreamedReply>;

/** Each API's open streams. Null once it takes no more. */
const streams = new WeakMap<object, Set<Stream> | null>();

function serve(
  api: Record<string, (request?: object, gone?: Cancellation) => Promise<unknown>>,
  methods: string[],
  log: Log,
  stream: Stream,
): void {
  const open = new Map<number, Cancellation>();
  const answer = (reply: StreamedReply): void => {
    open.delete(reply.n);
    if (stream.writable) stream.write(reply);
  };
  stream.on('error', () => undefined);
  if (streams.get(api) === null) return void stream.end();
  const all = streams.get(api) ?? new Set();
  streams.set(api, all.add(stream));
  stream.on('data', ({ n, method, request }: StreamedCall) => {
    if (method === undefined || !methods.includes(method)) return open.get(n)?.cancel();
    const gone = new Cancellation();
    open.set(n, gone);
    api[method]!(request, gone).then(
      (result) => answer({ n, result }),
      (err: unknown) => {
        const refusal = refusalOf(err);
        if (!refusal) log.error({ err }, `A call of ${method} failed`);
        answer(refusal ? { n, refusal: { ...refusal, message: refusal.message } } : { n, fault: true });
      },
    );
  });
  stream.on('end', () => stream.end());
  stream.on('cancelled', () => {
    all.delete(stream);
    for (const gone of open.values()) gone.cancel();
  });
}

/** As `RpcApi`, for calls that share one stream. The class keeps its `log` for their faults. */
export function RpcStream<Name extends keyof Contracts>(
  name: Name,
): (target: ApiClass<Contracts[Name] & { log: Log }>) => void {
  return (target) => {
    const prototype = target.prototype as object;
    const methods = Object.getOwnPropertyNames(prototype).filter((method) => method !== 'constructor');
    const descriptor = {
      value(this: Parameters<typeof serve>[0] & { log: Log }, stream: Stream): void {
        serve(this, methods, this.log, stream);
      },
    };
    Object.defineProperty(prototype, STREAM, { ...descriptor, writable: true });
    GrpcStreamCall(name, STREAM)(prototype, STREAM, descriptor);
    Controller()(target);
    apis.set(target, { name, methods: [STREAM] });
  };
}

/** A server does not stop while a stream is open. */
export function endStreams(api: object): void {
  for (const stream of streams.get(api) ?? []) stream.end();
  streams.set(api, null);
}

/** Options for the Nest microservice that serves these `@RpcApi` classes. */
export function rpcServer(url: string, classes: ApiClass[], settings: Settings): GrpcOptions {
  const definition = (api: string, method: string): object => ({
    path: pathOf(api, method),
    requestStream: method === STREAM,
    responseStream: method === STREAM,
    requestSerialize: serialize,
    requestDeserialize: deserialize,
    responseSerialize: serialize,
    responseDeserialize: deserialize,
  });
  const services = classes.map((target): [string, object] => {
    const { name, methods } = apis.get(target)!;
    return [
      `${PACKAGE}.${name}`,
      Object.fromEntries(methods.map((method) => [method, definition(name, method)])),
    ];
  });
  return {
    transport: Transport.GRPC,
    options: {
      url,
      credentials: serverCredentials(settings),
      package: PACKAGE,
      packageDefinition: Object.fromEntries(services),
      channelOptions: {
        ...MESSAGE_LIMITS,
        'grpc.enable_channelz': 0,
        interceptors: [authenticating(settings)],
      },
      gracefulShutdown: true,
    },
  };
}
