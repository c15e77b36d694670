export { Backlogs, type BacklogHandler } from './backlogs.js';
export { Triage } from './triage.js';
