export type { BodyField, Dialect, DialectDefinition, RetryPolicy, Signature } from './dialect.js';
export { customHeaderProblem } from './header-rules.js';
export type { AttemptContext, Message } from './placeholders.js';
export { PRESETS } from './presets.js';
export { resolveDialect } from './resolve.js';
export { DIALECT_DEFINITION_SCHEMA } from './schema.js';
export { generateSecret, secretProblem } from './secrets.js';
export { compileDialect, type WireFormat } from './wire-format.js';
