/**
 * Work that can be put down between its steps. A step ends with a bare `yield`, or by yielding a call that has to be
 * awaited, whose result it gets back.
 */
export type Steps<Result> = Generator<void | (() => Promise<unknown>), Result, unknown>;

export function* awaiting<Result>(call: () => Promise<Result>): Steps<Result> {
  return (yield call) as Result;
}

/** Work that cannot be divided, such as one pass over one event. */
export function* oneStep<Result>(work: () => Result): Steps<Result> {
  yield;
  return work();
}

/** Ends between two steps, by throwing the signal's reason. */
export function* unlessAborted<Result>(signal: AbortSignal, steps: Steps<Result>): Steps<Result> {
  for (let given: unknown; ;) {
    signal.throwIfAborted();
    const step = steps.next(given);
    if (step.done) return step.value;
    given = yield step.value;
  }
}

/** Takes every step now. For work that awaits nothing, where nobody else is waiting. */
export function atOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
    if (step.value) throw new Error('Work that awaits a call cannot be done at once.');
  }
}
