export { RegistryUnavailable, type RegistrySettings } from './client.js';
export { foreignFraming, frameOf, type Frame } from './framing.js';
export { decimalJson } from './scalars.js';
export { Registry, type Decoder, type SchemaType } from './registry.js';
