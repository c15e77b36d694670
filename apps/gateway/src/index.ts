import { NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import type { RunningService, Runtime } from '#runtime';
import { GatewayModule } from './gateway.module.js';
import { httpAdapter } from './http/adapter.js';

export async function startGateway(runtime: Runtime): Promise<RunningService> {
  const { settings } = runtime;
  const module = { module: GatewayModule, providers: runtime.providersFor('gateway') };
  const options = { ...runtime.nestOptions, bodyParser: false };
  const app = await NestFactory.create<NestFastifyApplication>(module, httpAdapter(settings), options);
  await app.listen(settings.httpPort, settings.host);
  return { stop: () => app.close() };
}
