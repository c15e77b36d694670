import { setting } from '../declaration.js';
import { oneOf, port, text } from '../kinds.js';

// prettier-ignore
export const PROCESS = {
  dataDir: setting('DATA_DIR', text, '.hookyard', 'Folder for the embedded servers and generated keys.'),
  host: setting('HOST', text, '0.0.0.0', 'Address that `serve` listens on. `dev` always uses 127.0.0.1.'),
  httpPort: setting('HTTP_PORT', port, '8080', 'Public REST API.'),
  grpcPort: setting('GRPC_PORT', port, '8081', 'Public gRPC API.'),
  opsPort: setting('OPS_PORT', port, '9464', '`/healthz`, `/readyz` and `/metrics` of each process.'),
  logLevel: setting('LOG_LEVEL', oneOf('debug', 'info', 'warn', 'error'), 'info', 'Least level that is logged.'),
};
