import type { Settings } from '#settings';
import type { Log } from '../logging.js';
import type { Tracer } from './tracer.js';

export type * from './tracer.js';

export const TRACEPARENT = 'traceparent';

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
