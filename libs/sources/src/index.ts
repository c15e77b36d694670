export * from './admission.js';
export { judge } from './judging.js';
export { compileMap } from './map.js';
export { nameOf } from './names.js';
export * from './origins.js';
export { hasSchemas, learnSchemas, needsRegistry, type Findings, type Skip } from './reading.js';
export { Schemas } from './schemas.js';
export { isPlain, valueFrame } from './values.js';
export { nextOffsets } from './next-offsets.js';
