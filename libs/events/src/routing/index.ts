export * from './delivery-records.js';
export * from './identity.js';
export * from './matching.js';
export * from './metrics.js';
