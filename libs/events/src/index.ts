export * from './encodings.js';
export * from './event.js';
export * from './reading.js';
export * from './records.js';
export * from './system-events.js';
export * from './text.js';
export * from './timestamps.js';
