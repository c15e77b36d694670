import * as api from '@opentelemetry/api';
import { parseTraceParent, setGlobalErrorHandler } from '@opentelemetry/core';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
import { detectResources, envDetector, resourceFromAttributes } from '@opentelemetry/resources';
import { AlwaysOnSampler, BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { MINUTE, VERSION } from '#values';
import type { Log } from '../logging.js';
import type { Span, SpanKind, Tracer } from './tracer.js';

const KINDS = { server: api.SpanKind.SERVER, consumer: api.SpanKind.CONSUMER, client: api.SpanKind.CLIENT };

/** Parents are passed by hand: records are handled in groups, which no ambient context can follow. */
export class OtlpTracer implements Tracer {
  readonly #provider: BasicTracerProvider;
  readonly #tracer: api.Tracer;

  constructor(
    endpoint: string,
    private readonly ratio: number,
    service: string,
    log: Log,
  ) {
    const exporter = new OTLPTraceExporter({
      url: `${endpoint.replace(/(\/v1\/traces)?\/*$/, '')}/v1/traces`,
    });
    const ours = resourceFromAttributes({ 'service.name': service, 'service.version': VERSION });
    this.#provider = new BasicTracerProvider({
      resource: ours.merge(detectResources({ detectors: [envDetector] })),
      sampler: new AlwaysOnSampler(),
      spanProcessors: [new BatchSpanProcessor(exporter, { scheduledDelayMillis: 1000 })],
    });
    this.#tracer = this.#provider.getTracer('hookyard', VERSION);

    let warnedAt = -Infinity;
    setGlobalErrorHandler((err) => {
      if (performance.now() - warnedAt < MINUTE) return;
      warnedAt = performance.now();
      log.warn({ err }, 'Spans were dropped. Check HOOKYARD_OTLP_ENDPOINT and that the collector is up.');
    });
  }

  follow(name: string, kind: SpanKind, parent: string | undefined): Span | undefined {
    const remote = parent === undefined ? null : parseTraceParent(parent);
    if (!remote || !(remote.traceFlags & api.TraceFlags.SAMPLED)) return undefined;
    return this.#start(name, kind, api.trace.setSpanContext(api.ROOT_CONTEXT, { ...remote, isRemote: true }));
  }

  begin(name: string, kind: SpanKind, parent: string | undefined): Span | undefined {
    if (parent !== undefined && parseTraceParent(parent)) return this.follow(name, kind, parent);
    return Math.random() < this.ratio ? this.#start(name, kind, api.ROOT_CONTEXT) : undefined;
  }

  /** Sends the spans that are still held. */
  stop(): Promise<void> {
    return this.#provider.shutdown();
  }

  #start(name: string, kind: SpanKind, context: api.Context): Span {
    const span = this.#tracer.startSpan(name, { kind: KINDS[kind] }, context);
    const { traceId, spanId } = span.spanContext();
    return {
      traceparent: `00-${traceId}-${spanId}-01`,
      end(attributes = {}, failure) {
        if (failure !== undefined) span.setStatus({ code: api.SpanStatusCode.ERROR, message: failure });
        span.setAttributes(attributes).end();
      },
    };
  }
}
