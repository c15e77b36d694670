/** What kind of "no" a refusal is. The gateway maps each to a status; domain code knows none. */
export type RefusalKind =
  | 'invalid'
  | 'unauthenticated'
  | 'forbidden'
  | 'not_found'
  | 'conflict'
  | 'precondition_failed'
  | 'timeout'
  | 'too_large'
  | 'rate_limited'
  | 'unsupported'
  | 'unavailable';

/** One bad field: its path in the request, and a sentence that gives the cause and the remedy. */
export interface FieldError {
  field: string;
  message: string;
}

/** A request that Hookyard turns down on purpose. Its text is written for the caller and holds no secret. */
export class Refusal extends Error {
  constructor(
    readonly kind: RefusalKind,
    /** Stable, in snake_case: programs branch on it. */
    readonly code: string,
    message: string,
    readonly errors: FieldError[] = [],
  ) {
    super(message);
  }
}

export function invalidFields(errors: FieldError[]): Refusal {
  const summary = errors.slice(0, 5).map(({ field, message }) => `${field}: ${message}`);
  return new Refusal('invalid', 'invalid_request', summary.join(' '), errors);
}

export function invalidField(field: string, message: string): Refusal {
  return invalidFields([{ field, message }]);
}

export function notFound(what: string, id: string): Refusal {
  const code = `${what.replaceAll(' ', '_')}_not_found`;
  return new Refusal('not_found', code, `There is no ${what} ${JSON.stringify(id)}.`);
}

export function unavailable(what: string): Refusal {
  return new Refusal('unavailable', 'unavailable', `${what} cannot be reached. Try again shortly.`);
}

/** For `catch`, where an answer can do without a service that is away. */
export function noneIfAway(error: unknown): never[] {
  if (error instanceof Refusal && error.kind === 'unavailable') return [];
  throw error;
}

/** A fault in how a process was set up. It is shown to the operator as one plain message, with no stack. */
export class SetupError extends Error {}
