import type { JsonObject } from '#json';
import { explain, type FailedCondition } from './explain.js';
import { toPredicate, type FilterSubject } from './matching.js';
import { parseFilter } from './parse.js';

export interface Filter {
  matches(subject: FilterSubject): boolean;
  /** The conditions that keep the subject out. Empty exactly when it matches. */
  explain(subject: FilterSubject): FailedCondition[];
}

/**
 * Refuses a bad filter, naming the place in it. Leave `limits` out for a stored filter: it must go on
 * working after the operator lowers the limit.
 */
export function compileFilter(filter: JsonObject, limits?: { maxConditions: number }): Filter {
  const condition = parseFilter(filter, limits?.maxConditions);
  return { matches: toPredicate(condition), explain: (subject) => explain(condition, subject) };
}
