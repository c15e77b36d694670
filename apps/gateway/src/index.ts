import { NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import type { RunningService, Runtime } from '#runtime';
import { GatewayModule } from './gateway.module.js';
import { startGrpc } from './grpc/server.js';
import { httpAdapter } from './http/adapter.js';
import { Certificate } from './http/certificate.js';
import { limitUploads } from './limits/uploads.js';

export async function startGateway(runtime: Runtime): Promise<RunningService> {
  const { settings } = runtime;
  const module = { module: GatewayModule, providers: runtime.providersFor('gateway') };
  const options = { ...runtime.nestOptions, bodyParser: false };
  const certificate = Certificate.of(settings, runtime.log);
  const adapter = httpAdapter(settings, certificate);
  limitUploads(adapter.getInstance(), runtime.directory, settings);
  const app = await NestFactory.create<NestFastifyApplication>(module, adapter, options);
  await app.listen(settings.httpPort, settings.publicHost);
  const grpc = await startGrpc(app.getHttpAdapter().getInstance(), runtime, certificate);
  return {
    async close() {
      certificate?.close();
      await grpc.close();
      await app.close();
    },
  };
}
