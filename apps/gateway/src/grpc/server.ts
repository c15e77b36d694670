import { once } from 'node:events';
import { createServer } from 'node:net';
import { toBinary, type DescMethod } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import { Server, type sendUnaryData, type ServerDuplexStream, type ServerUnaryCall } from '@grpc/grpc-js';
import { loadSync, type MessageTypeDefinition } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import type { FastifyInstance } from 'fastify';
import { HealthImplementation, protoPath as HEALTH_PROTO } from 'grpc-health-check';
import { hostAndPort } from '#addresses';
import { Cancellation } from '#contracts';
import type { RunningService, Runtime } from '#runtime';
import type { Log } from '#telemetry';
import { SetupError } from '#values';
import { Authenticator } from '../access/authenticator.js';
import type { Certificate } from '../http/certificate.js';
import { Connections } from '../http/connections.js';
import { tooQuiet } from '../limits/uploads.js';
import { Auditor } from '../operators/auditor.js';
import { admitCalls } from './admission.js';
import { Bridge, outcomeOf } from './bridge.js';
import { Consuming } from './consuming.js';
import { credentialsOf } from './credentials.js';
import { FILES, SERVICES } from './messages.js';
import { PublishCalls } from './publish-calls.js';

const HEALTH_INTERVAL_MS = 250;
/** Streams stay open for as long as their clients like, so a stop cannot wait for them all. */
const STOP_PATIENCE_MS = 5000;
const UNREAD_MS = 10_000;

const asIs = (bytes: Buffer): Buffer => bytes;

function unary(bridge: Bridge, method: DescMethod) {
  return (call: ServerUnaryCall<Buffer, Buffer>, done: sendUnaryData<Buffer>): void => {
    const gone = method.name === 'Pull' ? new Cancellation() : undefined;
    if (gone) call.once('cancelled', () => gone.cancel());
    void bridge.answer(method, call.request, call.metadata, gone).then(({ response, ...status }) => {
      if (response) done(null, response, status.metadata);
      else done(status);
    });
  };
}

/** A client that reads no answers would keep its further messages in memory. */
function write(call: ServerDuplexStream<Buffer, Buffer>, response: Buffer, log: Log): Promise<unknown> {
  const unread = setTimeout(() => call.emit('error', outcomeOf(tooQuiet(), log)), UNREAD_MS);
  return new Promise((written) => call.write(response, written)).finally(() => clearTimeout(unread));
}

/** One message at a time, which keeps their order and lets HTTP/2 hold back a sender that is faster than Kafka. */
function streaming(bridge: Bridge, method: DescMethod, { log, directory }: Runtime) {
  const serve = async (call: ServerDuplexStream<Buffer, Buffer>): Promise<void> => {
    if (method.name === 'Consume')
      return new Consuming(call, method, bridge, directory, log, (response) =>
        write(call, response, log),
      ).serve();
    // The key would stand for every message of the stream. Events' own ids do that job here.
    call.metadata.remove('idempotency-key');
    for await (const message of call.iterator({ destroyOnReturn: false })) {
      const { response, ...status } = await bridge.answer(method, message as Buffer, call.metadata);
      if (!response) return void call.emit('error', status);
      await write(call, response, log);
    }
    call.end();
  };
  // Reading fails only when the client has gone.
  return (call: ServerDuplexStream<Buffer, Buffer>): void => void serve(call).catch(() => call.destroy());
}

/** Reflection serves the compiler's own descriptors. It reads nothing else of a definition. */
function reflection(): ReflectionService {
  const fileDescriptorProtos = FILES.file.map((file) =>
    Buffer.from(toBinary(FileDescriptorProtoSchema, file)),
  );
  const hookyard = { fileDescriptorProtos } as MessageTypeDefinition<object, object>;
  return new ReflectionService({ ...loadSync(HEALTH_PROTO), hookyard });
}

/** What gRPC shares with REST. */
interface Door {
  certificate: Certificate | undefined;
  connections: Connections;
  authenticator: Authenticator;
  auditor: Auditor;
  publishes: PublishCalls;
}

/** Serves `hookyard.v1`, reflection and the standard health service. */
export async function startGrpc(
  http: FastifyInstance,
  runtime: Runtime,
  { certificate, connections, authenticator, auditor, publishes }: Door,
): Promise<RunningService> {
  const { settings, log, directory } = runtime;
  const server = new Server({
    'grpc.max_receive_message_length': http.initialConfig.bodyLimit,
    'grpc.max_concurrent_streams': 256,
    'grpc.enable_channelz': 0,
    interceptors: [admitCalls(authenticator, auditor, http.initialConfig.bodyLimit!, log)],
  });
  const bridge = new Bridge(http, publishes, settings, log);
  for (const method of SERVICES.flatMap(({ methods }) => methods)) {
    const path = `/${method.parent.typeName}/${method.name}`;
    if (method.methodKind === 'unary') server.register(path, unary(bridge, method), asIs, asIs, 'unary');
    else server.register(path, streaming(bridge, method, runtime), asIs, asIs, 'bidi');
  }
  reflection().addToServer(server);

  const health = new HealthImplementation();
  health.addToServer(server);
  let serving: boolean | undefined;
  const report = (): void => {
    const now = runtime.phase === 'running' && directory.isFresh;
    if (now === serving) return;
    serving = now;
    for (const name of ['', ...SERVICES.map(({ typeName }) => typeName)])
      health.setStatus(name, now ? 'SERVING' : 'NOT_SERVING');
  };
  report();

  const address = hostAndPort(settings.publicHost, settings.grpcPort);
  const injector = server.createConnectionInjector(credentialsOf(certificate));
  const listener = createServer({ noDelay: true }, (socket) => injector.injectConnection(socket));
  connections.watch(listener);
  await once(listener.listen(settings.grpcPort, settings.publicHost), 'listening').catch(() => {
    throw new SetupError(`gRPC cannot listen on ${address}. Set HOOKYARD_GRPC_PORT to a free port.`);
  });
  const reporting = setInterval(report, HEALTH_INTERVAL_MS);
  return {
    async close() {
      clearInterval(reporting);
      listener.close();
      report();
      await new Promise((stopped) => {
        setTimeout(stopped, STOP_PATIENCE_MS).unref();
        server.tryShutdown(stopped);
      });
      server.forceShutdown();
    },
  };
}
