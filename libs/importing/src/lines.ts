import type { FieldError, JsonObject } from '#values';

/** In the order of an import. A source comes last, since it starts routing at once. */
export const LINE_KINDS = ['dialect', 'eventType', 'tenant', 'key', 'subscription', 'source'] as const;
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
