export { canonicalFilter } from './canonical.js';
export { namesInPath } from './conditions.js';
export { Excerpts } from './excerpts.js';
export type { FailedCondition } from './explain.js';
export { compileFilter, type Filter } from './filter.js';
export { channelsOf, type FilterSubject } from './matching.js';
export { Survey } from './survey.js';
export {
  isGroupPattern,
  isSystemEventType,
  matchesType,
  patternsMatching,
  SYSTEM_EVENT_TYPES,
  typePatternProblem,
} from './type-patterns.js';
export * from './version-for.js';
