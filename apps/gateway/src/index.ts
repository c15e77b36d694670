import { NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import type { RunningService, Runtime } from '#runtime';
import { Authenticator } from './access/authenticator.js';
import { GatewayModule } from './gateway.module.js';
import { PublishCalls } from './grpc/publish-calls.js';
import { startGrpc } from './grpc/server.js';
import { httpAdapter } from './http/adapter.js';
import { Certificate } from './http/certificate.js';
import { Connections } from './http/connections.js';
import { Auditor } from './operators/auditor.js';
import { PullsController } from './pulling/pulls.controller.js';

export async function startGateway(runtime: Runtime): Promise<RunningService> {
  const { settings } = runtime;
  const module = { module: GatewayModule, providers: runtime.providersFor('gateway') };
  const options = { ...runtime.nestOptions, bodyParser: false };
  const certificate = Certificate.of(settings, runtime.log);
  const adapter = httpAdapter(settings, certificate);
  const connections = new Connections(runtime.openFiles);
  connections.watch(adapter.getInstance().server);
  const app = await NestFactory.create<NestFastifyApplication>(module, adapter, options);
  await app.listen(settings.httpPort, settings.publicHost);
  const grpc = await startGrpc(adapter.getInstance(), runtime, {
    certificate,
    connections,
    authenticator: app.get(Authenticator),
    auditor: app.get(Auditor),
    publishes: app.get(PublishCalls),
  });
  return {
    async close() {
      certificate?.close();
      app.get(PullsController).stop();
      await grpc.close();
      await app.close();
    },
  };
}
