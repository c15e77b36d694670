export const TIME_LIMIT_MS = 1000;
export const MEMORY_MIB = 64;
/** How much larger than it came a body may get. */
export const GROWTH_BYTES = 1024 * 1024;

/** What a script is given. `body` is JSON. */
export interface Webhook {
  method: string;
  url: string;
  /** Null for a batch of several types. */
  eventType: string | null;
  body: string;
  /** As Svix has them: the endpoint's variables, and what the message came with. */
  env?: Record<string, string>;
  transformationsParams?: unknown;
}

export interface Job {
  script: string;
  /** Without one, the script is only loaded, to see that it defines a handler. */
  webhook?: Webhook;
  keepsLogs?: boolean;
}

/** What a handler returned. Nothing but `body` has been checked. */
export interface Returned {
  method?: unknown;
  url?: unknown;
  headers?: unknown;
  cancel?: boolean;
  /** Left out if the payload is as it came. */
  body?: string;
}

export interface ScriptError {
  message: string;
  line: number | null;
}

export type Run = ({ returned: Returned } | { error: ScriptError }) & { logs?: string[] };

export const TOO_SLOW = `It ran for more than ${TIME_LIMIT_MS / 1000} s. Look for a loop that does not end.`;
export const TOO_LARGE = `Its result is more than ${GROWTH_BYTES / 2 ** 20} MiB larger than what it was given. Return less.`;
export const TOO_DEEP =
  'Its calls or its data are nested too deeply. Look for a recursion that does not end.';
export const OUT_OF_MEMORY = `It needs more than ${MEMORY_MIB} MiB of memory. Keep less at once.`;

export function describeScriptError({ message, line }: ScriptError): string {
  return `The transformation failed${line === null ? '' : ` on line ${line}`}: ${message}`;
}

export function failed(message: string, line: number | null = null): Run {
  return { error: { message, line } };
}
