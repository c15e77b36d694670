import { ServerInterceptingCall, status, type ServerInterceptor } from '@grpc/grpc-js';
import {
  Controller,
  Injectable,
  UseInterceptors,
  type CallHandler,
  type ExecutionContext,
  type NestInterceptor,
} from '@nestjs/common';
import { GrpcMethod, RpcException, Transport, type GrpcOptions } from '@nestjs/microservices';
import { catchError, map, of, type Observable } from 'rxjs';
import { hashApiKey, sameHash } from '#directory';
import { KafkaBusyError, KafkaClockError, KafkaUnavailableError } from '#kafka';
import { isDatabaseAway } from '#postgres';
import { Settings } from '#settings';
import { Log } from '#telemetry';
import { Refusal, unavailable } from '#values';
import type { DeliveryContract, SubscriptionsContract } from './calls/services.js';
import { serverCredentials } from './tls.js';
import {
  deserialize,
  MESSAGE_LIMITS,
  PACKAGE,
  pathOf,
  serialize,
  serviceTokens,
  TOKEN_HEADER,
  type Reply,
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

/** Wraps each call's outcome in a reply. */
@Injectable()
class Answering implements NestInterceptor {
  constructor(private readonly log: Log) {}

  intercept(context: ExecutionContext, next: CallHandler<unknown>): Observable<Reply> {
    return next.handle().pipe(
      map((result) => ({ result })),
      catchError((err: unknown) => {
        const refusal = refusalOf(err);
        if (refusal) return of({ refusal: { ...refusal, message: refusal.message } });
        this.log.error({ err }, `${context.getClass().name}.${context.getHandler().name} failed`);
        throw new RpcException({
          code: status.INTERNAL,
          message: "The call failed. See that service's log.",
        });
      }),
    );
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

/** Options for the Nest microservice that serves these `@RpcApi` classes. */
export function rpcServer(url: string, classes: ApiClass[], settings: Settings): GrpcOptions {
  const unary = (api: string, method: string): object => ({
    path: pathOf(api, method),
    requestStream: false,
    responseStream: false,
    requestSerialize: serialize,
    requestDeserialize: deserialize,
    responseSerialize: serialize,
    responseDeserialize: deserialize,
  });
  const services = classes.map((target): [string, object] => {
    const { name, methods } = apis.get(target)!;
    return [`${PACKAGE}.${name}`, Object.fromEntries(methods.map((method) => [method, unary(name, method)]))];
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
