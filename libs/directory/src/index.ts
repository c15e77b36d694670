export * from './directory.js';
export * from './entries.js';
export * from './policy.js';
export * from './records.js';
export * from './snapshot.js';
