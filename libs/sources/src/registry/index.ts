export { RegistryUnavailable, type RegistrySettings } from './client.js';
export { foreignFraming, frameOf, hasLongId, schemaPath, type Frame } from './framing.js';
export { CONNECT_DECIMAL, DEBEZIUM_DECIMAL, decimalJson } from './scalars.js';
export { CONNECT_TIMES } from './times.js';
export { Registry, type Decoded, type Decoder, type SchemaType } from './registry.js';
