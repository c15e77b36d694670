/** A Nest service on the built transport. It prints what its handler gets, and fails the first two times. */
import 'reflect-metadata';
import { Controller, Module, UseFilters } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { EventPattern } from '@nestjs/microservices';
import { Kafka } from '#kafka';
import { BatchErrorFilter, KafkaTransport } from '#kafka';
import { createLog } from '#telemetry';

const [brokers, topic] = process.argv.slice(2);

class Batches {
  tries = 0;

  async handle({ records }) {
    console.log(records.map(({ value }) => String(value)).join());
    if (++this.tries <= 2) throw new SyntaxError('not yet');
    return { done: 1, resumeAt: Date.now() };
  }
}
EventPattern('batches')(
  Batches.prototype,
  'handle',
  Object.getOwnPropertyDescriptor(Batches.prototype, 'handle'),
);
UseFilters(BatchErrorFilter)(Batches);
Controller()(Batches);
class Service {}
Module({ controllers: [Batches] })(Service);

const kafka = new Kafka({ brokers: brokers.split(','), clientId: 'test', log: createLog('warn') });
const strategy = new KafkaTransport(kafka, {
  consumers: [{ pattern: 'batches', group: topic, topics: [topic] }],
  onFatal: () => process.exit(1),
});
const app = await NestFactory.createMicroservice(Service, { strategy, logger: ['error'] });
process.once('SIGTERM', () => app.close().then(() => kafka.close()));
await app.listen();
