import type { LineOutcome } from '#contracts';
import { Refusal } from '#values';

export function outcomeOf(outcome: LineOutcome['outcome'], ...notes: string[]): LineOutcome {
  return { outcome, errors: [], notes };
}

/** A line's own fault. Any other error is the whole request's, and is thrown again. */
export function failure(error: unknown): LineOutcome {
  if (!(error instanceof Refusal) || error.kind === 'unavailable') throw error;
  const errors = error.errors.length > 0 ? error.errors : [{ field: '', message: error.message }];
  return { outcome: 'failed', errors, notes: [] };
}
