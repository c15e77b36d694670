import { MINUTE } from '#values';
import { optional, setting } from '../declaration.js';
import { duration, fraction, listOf, matching, oneOf, port, text, url, whole } from '../kinds.js';

const origin = matching(
  /^https?:\/\/(\*\.)?[a-z\d-]+(\.[a-z\d-]+)*(:\d{1,5})?$/i,
  'an origin with no path, such as https://app.example.com or https://*.example.com',
);

// prettier-ignore
export const PROCESS = {
  dataDir: setting('DATA_DIR', text, '.hookyard', 'Folder for the embedded servers and generated keys.'),
  host: setting('HOST', text, '127.0.0.1', 'Address that `serve` listens on. `0.0.0.0` is every address of IPv4, and `::` of IPv6 too. If it is not set, REST and gRPC listen on 0.0.0.0 once they have a certificate. `dev` always uses 127.0.0.1.'),
  processes: setting('PROCESSES', whole(1, 64), '1', 'How many processes `serve` runs its services in, behind one set of ports. Each can use one core.'),
  httpPort: setting('HTTP_PORT', port, '8080', 'Public REST API.'),
  grpcPort: setting('GRPC_PORT', port, '8081', 'Public gRPC API.'),
  opsPort: setting('OPS_PORT', port, '9464', '`/healthz`, `/readyz` and `/metrics` of each process.'),
  publicUrl: optional('PUBLIC_URL', url('http', 'https'), 'Base of the links that Hookyard hands out. Default: the listener.'),
  embedOrigins: setting('EMBED_ORIGINS', listOf(origin), '', 'Origins whose pages may show the dashboard in a frame.'),
  logLevel: setting('LOG_LEVEL', oneOf('debug', 'info', 'warn', 'error'), 'info', 'Least level that is logged.'),
  stopDelay: setting('STOP_DELAY', duration(0, MINUTE), '0s', 'How long a process goes on serving after SIGTERM while `/readyz` says no, so that load balancers can let go of it.'),
  otlpEndpoint: optional('OTLP_ENDPOINT', { ...url('http', 'https'), secret: true }, 'Turns tracing on: the base URL of an OpenTelemetry collector that takes OTLP over HTTP, such as `http://collector:4318`.'),
  traceRatio: setting('TRACE_RATIO', fraction, '0.01', 'Share of events without a `traceparent` that start a trace of their own.'),
};
