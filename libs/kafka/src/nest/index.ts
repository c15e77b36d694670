import { Catch, type RpcExceptionFilter } from '@nestjs/common';
import { Server, type CustomTransportStrategy } from '@nestjs/microservices';
import { isObservable, lastValueFrom, throwError, type Observable } from 'rxjs';
import type { Consumer, ConsumerOptions } from '../consuming/consumer.js';
import type { BatchHandler, BatchResult } from '../consuming/partition.js';
import type { Kafka } from '../kafka.js';
import { consumed, mishapCounter, watched } from './metrics.js';

export interface ConsumerSpec extends Omit<ConsumerOptions, 'handler' | 'onFatal' | 'onMishap'> {
  /** The name in the handler's `@EventPattern`. */
  pattern: string;
}

export interface KafkaTransportOptions {
  consumers: ConsumerSpec[];
  /** A consumer has stopped for good. The process should exit. */
  onFatal(error: Error): void;
}

/**
 * For `@UseFilters` on a controller of batches. Nest's own filter would log each failed try, and hand the
 * consumer "Internal server error" in place of the cause.
 */
@Catch()
export class BatchErrorFilter implements RpcExceptionFilter {
  catch(error: unknown): Observable<never> {
    return throwError(() => error);
  }
}

/**
 * Hands raw record batches to `@EventPattern` handlers. Nest's own Kafka transport takes one message at a
 * time and parses it as JSON, which rounds big integers.
 */
export class KafkaTransport extends Server implements CustomTransportStrategy {
  override readonly propagatesEventHandlerErrors = true;
  private readonly consumers = new Set<Consumer>();

  constructor(
    private readonly kafka: Kafka,
    private readonly options: KafkaTransportOptions,
  ) {
    super();
  }

  /** Calls back once every group is joined. */
  async listen(callback: (error?: unknown) => void): Promise<void> {
    try {
      const onFatal = (error: Error): void => this.options.onFatal(error);
      await Promise.all(this.options.consumers.map((spec) => this.add(spec, onFatal).start()));
    } catch (error) {
      await this.close();
      return callback(error);
    }
    callback();
  }

  /** The caller starts it. */
  add({ pattern, ...spec }: ConsumerSpec, onFatal: (error: Error) => void): Consumer {
    const handler = this.batchHandler(pattern);
    const consumer = this.kafka.consumer({ ...spec, handler, onMishap: mishapCounter(pattern), onFatal });
    this.consumers.add(consumer);
    watched.set(consumer, pattern);
    return consumer;
  }

  /** Waits for its running handlers, commits, and leaves its group. */
  async remove(consumer: Consumer): Promise<void> {
    watched.delete(consumer);
    await consumer.close();
    this.consumers.delete(consumer);
  }

  async close(): Promise<void> {
    await Promise.all([...this.consumers].map((consumer) => this.remove(consumer)));
  }

  on(): never {
    throw new Error('The Kafka transport emits no events. Use onAssignment and onFatal.');
  }

  unwrap<T>(): T {
    return this.kafka as T;
  }

  private batchHandler(pattern: string): BatchHandler {
    const handler = this.getHandlerByPattern(pattern);
    if (!handler) throw new Error(`No controller has a handler for @EventPattern('${pattern}').`);
    const counter = consumed.labels(pattern);
    counter.inc(0);
    return async (batch) => {
      // A handler that throws resolves to an Observable that errors. Unless that is awaited, the batch is lost.
      const result: unknown = await handler(batch);
      const outcome = (
        isObservable(result) ? await lastValueFrom(result, { defaultValue: undefined }) : result
      ) as BatchResult;
      counter.inc(outcome ? outcome.done : batch.records.length);
      return outcome;
    };
  }
}
