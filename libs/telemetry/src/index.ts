export * from './logging.js';
export * from './metrics.js';
export * from './tracing/index.js';
export * from './trouble.js';
