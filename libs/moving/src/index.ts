export * from './importing.js';
export * from './lines.js';
export * from './reading.js';
export * from './svix.js';
