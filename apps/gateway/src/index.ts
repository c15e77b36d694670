import { NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import type { RunningService, Runtime } from '#runtime';
import { GatewayModule } from './gateway.module.js';
import { startGrpc } from './grpc/server.js';
import { httpAdapter } from './http/adapter.js';

export async function startGateway(runtime: Runtime): Promise<RunningService> {
  const { settings } = runtime;
  const module = { module: GatewayModule, providers: runtime.providersFor('gateway') };
  const options = { ...runtime.nestOptions, bodyParser: false };
  const app = await NestFactory.create<NestFastifyApplication>(module, httpAdapter(settings), options);
  await app.listen(settings.httpPort, settings.host);
  const grpc = await startGrpc(app.getHttpAdapter().getInstance(), runtime);
  return {
    async stop() {
      await grpc.stop();
      await app.close();
    },
  };
}
