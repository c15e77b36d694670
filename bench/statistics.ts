/** NaN if there are no values. */
export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return ((sorted[(sorted.length - 1) >> 1] ?? NaN) + (sorted[sorted.length >> 1] ?? NaN)) / 2;
}

/** Undefined if there are no values, or one was not measured. */
export function medianIfMeasured(values: (number | undefined)[]): number | undefined {
  return values.length > 0 && values.every((value) => value !== undefined) ? median(values) : undefined;
}
