export * from './audience.js';
export * from './plans.js';
export * from './shaping.js';
export * from './versions.js';
