export * from './durations.js';
export * from './ids.js';
export * from './json/index.js';
export * from './refusals.js';
export * from './steps.js';
export * from './version.js';
export * from './waiting.js';
