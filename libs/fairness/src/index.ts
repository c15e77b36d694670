export * from './backlogs/index.js';
export * from './set-aside.js';
export * from './shares/index.js';
