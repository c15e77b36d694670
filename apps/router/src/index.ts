import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { KafkaTransport } from '#kafka';
import { Chores, type RunningService, type Runtime } from '#runtime';
import { Sandbox } from '#transforms';
import { keyOrder } from './key-order.js';
import { Rejections } from './rejections.js';
import { EVENTS, RouterController } from './router.controller.js';
import { Router } from './router.js';
import { SourceReaders } from './source-readers.js';

@Module({ controllers: [RouterController], providers: [Router, Rejections] })
class RouterModule {}

export async function startRouter(runtime: Runtime): Promise<RunningService> {
  const { kafka, topics, settings } = runtime;
  const eventTopics = [...new Set([topics.events, ...settings.eventTopics])];
  const order = keyOrder(settings);
  const strategy = new KafkaTransport(kafka, {
    consumers: [
      {
        pattern: EVENTS,
        group: topics.groups.router,
        topics: eventTopics,
        lineage: true,
        gathers: true,
        order,
      },
    ],
    onFatal: runtime.fail,
  });
  const module = {
    module: RouterModule,
    providers: [...runtime.providersFor('router'), { provide: Sandbox, useValue: new Sandbox(runtime.log) }],
  };
  const app = await NestFactory.createMicroservice(module, { strategy, ...runtime.nestOptions });
  new SourceReaders(runtime, strategy, app.get(Chores));
  await app.listen();
  return app;
}
