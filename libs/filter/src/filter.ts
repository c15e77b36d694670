import type { JsonObject, Steps } from '#values';
import { pathsOf, costOf } from './conditions.js';
import { Excerpts } from './excerpts.js';
import { explain, type FailedCondition } from './explain.js';
import { toPredicate, type Predicate } from './matching.js';
import { parseFilter } from './parse.js';
import { ONE_STEP, type Survey } from './survey.js';

/** Filters that look at one event share its survey, one after another. */
export interface Filter {
  /** The names along each path into the data. One that looks at an array's elements ends in an empty name. */
  paths(): string[][];
  matches(event: Survey): Steps<boolean>;
  /** The conditions that keep the event out. Empty exactly when it matches. */
  explain(event: Survey, excerpts?: Excerpts): Steps<FailedCondition[]>;
}

/** Data smaller than this counts as this large, so that a filter of long paths is never spelt out in full. */
const LEAST_SIZE = 64;

/**
 * Refuses a bad filter, naming the place in it. Leave `limits` out for a stored filter: it must go on
 * working after the operator lowers the limit.
 */
export function compileFilter(filter: JsonObject, limits?: { maxConditions: number }): Filter {
  const condition = parseFilter(filter, limits?.maxConditions);
  const cost = costOf(condition);
  let predicate: Predicate | undefined;
  return {
    paths: () => pathsOf(condition),
    *matches(event) {
      if (cost * Math.max(event.size, LEAST_SIZE) > ONE_STEP) return yield* event.holds(condition);
      return (predicate ??= toPredicate(condition))(event.subject);
    },
    explain: (event, excerpts = new Excerpts()) => explain(condition, event, excerpts),
  };
}
