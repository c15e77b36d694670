export * from './directory.js';
export * from './entries.js';
export * from './own-dialects.js';
export * from './policy.js';
export * from './records.js';
export * from './sealed-urls.js';
export * from './sealed-values.js';
export * from './snapshot.js';
