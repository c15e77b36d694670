export * from './importing.js';
export * from './lines.js';
export * from './new-tenants.js';
export * from './reading.js';
export * from './svix.js';
