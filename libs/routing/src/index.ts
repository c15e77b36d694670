export * from './delivery-records.js';
export * from './matching.js';
