export { Shares } from './shares.js';
export type { Work } from './telemetry.js';
