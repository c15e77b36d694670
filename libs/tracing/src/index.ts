import type { Log } from '#logging';
import type { Settings } from '#settings';

export const TRACEPARENT = 'traceparent';

export type SpanKind = 'server' | 'consumer' | 'client';
export type Attributes = Record<string, string | number | undefined>;

export interface Span {
  /** Makes the next hop's span a child of this one. */
  readonly traceparent: string;
  end(attributes?: Attributes, failure?: string): void;
}

export interface Tracer {
  /** Undefined unless the parent is a valid `traceparent` that is being sampled. */
  follow(name: string, kind: SpanKind, parent: string | undefined): Span | undefined;
  /** As `follow`, but where there is no valid parent it starts a share of new traces. */
  begin(name: string, kind: SpanKind, parent: string | undefined): Span | undefined;
}

/** Undefined while tracing is off. So `tracer?.follow(…)` does not even evaluate its arguments. */
export let tracer: Tracer | undefined;

/** OpenTelemetry is loaded only if there is a collector to send to. */
export async function startTracing(
  settings: Settings,
  service: string,
  log: Log,
): Promise<{ stop(): Promise<void> }> {
  if (!settings.otlpEndpoint) return { stop: () => Promise.resolve() };
  const { OtlpTracer } = await import('./otlp-tracer.js');
  const started = new OtlpTracer(settings.otlpEndpoint, settings.traceRatio, service, log);
  tracer = started;
  return started;
}
