import { pino, type LogFn } from 'pino';

/** The part of pino that Hookyard uses. It is a class so that Nest can inject it. */
export abstract class Log {
  abstract debug: LogFn;
  abstract info: LogFn;
  abstract warn: LogFn;
  abstract error: LogFn;
  abstract child(bindings: Record<string, unknown>): Log;
}

/** A receiver's URL may hold a token in its user, path or query. Its host tells enough. */
export function maskUrls(text: string): string {
  return text.replace(
    /\b(https?:\/\/)(?:[^\s/?#]*@)?([^\s/?#"]*)([/?#][^\s"]+)?/gi,
    (_, scheme, host, rest) => (rest ? `${scheme}${host}/********` : `${scheme}${host}`),
  );
}

/**
 * Database and HTTP errors carry their parameters and headers, which may hold secrets and payloads,
 * so only an error's own description is logged.
 */
function describe(error: unknown): object {
  if (!(error instanceof Error)) return { message: maskUrls(String(error)) };
  const { code } = error as NodeJS.ErrnoException;
  const cause = error.cause === undefined ? undefined : describe(error.cause);
  return {
    type: error.name,
    message: maskUrls(error.message),
    code,
    stack: error.stack && maskUrls(error.stack),
    cause,
  };
}

/** JSON lines on standard error. */
export function createLog(level: string): Log {
  return pino(
    {
      level,
      serializers: { err: describe },
      formatters: { level: (label) => ({ level: label }) },
      timestamp: pino.stdTimeFunctions.isoTime,
    },
    pino.destination({ fd: 2, sync: true }),
  );
}
