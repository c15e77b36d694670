export * from './columns.js';
export * from './database.js';
export * from './errors.js';
export * from './inspect.js';
export * from './migrate.js';
export * from './routine.js';
