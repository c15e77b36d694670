import { Refusal, type FieldError, type JsonObject } from '#values';

/** In the order of an import. A source comes last, since it starts routing at once. */
export const LINE_KINDS = [
  'dialect',
  'eventType',
  'plan',
  'tenant',
  'key',
  'operatorKey',
  'subscription',
  'source',
] as const;
export type LineKind = (typeof LINE_KINDS)[number];

/** One object of a file, not yet checked. */
export interface FileLine {
  /** Where it begins, from 1. */
  line: number;
  fields: JsonObject;
  /** Why it could not be read. */
  errors?: FieldError[];
}

export interface LinesRead {
  lines: FileLine[];
  /** What was assumed about the file, or left out of it. */
  notes: string[];
}

export function unreadable(line: number, message: string): FileLine {
  return { line, fields: {}, errors: [{ field: '', message }] };
}

/** Ends the reading of a file as soon as it is past its limit. */
export function assertFewLines(count: number, most: number): void {
  if (count <= most) return;
  const message = `The file has more than the limit of ${most} lines. Use "hookyard import", which takes any size.`;
  throw new Refusal('too_large', 'request_too_large', message);
}
