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

function* settled<Result>(steps: Steps<Result>): Steps<() => Result> {
  try {
    const result = yield* steps;
    return () => result;
  } catch (error) {
    return () => {
      throw error;
    };
  }
}

/** Takes each one's steps up to its next call, and awaits those calls together. Each outcome gives its result, or throws its error. */
export function* together<Result>(all: Steps<Result>[]): Steps<(() => Result)[]> {
  const outcomes: (() => Result)[] = [];
  type Open = { steps: Steps<() => Result>; place: number; given?: unknown };
  let left: Open[] = all.map((steps, place) => ({ steps: settled(steps), place }));
  while (left.length > 0) {
    const calls: (() => Promise<Open>)[] = [];
    for (const { steps, place, given } of left) {
      let step = steps.next(given);
      for (; !step.done && !step.value; step = steps.next()) yield;
      const call = step.value as () => Promise<unknown>;
      if (step.done) outcomes[place] = step.value;
      else calls.push(async () => ({ steps, place, given: await call() }));
    }
    left = calls.length > 0 ? yield* awaiting(() => Promise.all(calls.map((call) => call()))) : [];
  }
  return outcomes;
}

/** Takes every step now. For work that awaits nothing, where nobody else is waiting. */
export function atOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
    if (step.value) throw new Error('Work that awaits a call cannot be done at once.');
  }
}
