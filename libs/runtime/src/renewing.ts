export interface Token {
  value: string;
  /** In milliseconds since the epoch. */
  expiresAt: number;
}

/** So that dozens of connections do not all ask a server that has just failed. */
const PAUSE_AFTER_FAILURE_MS = 1000;

/**
 * Gives one token to all connections, and a new one from half its life on: a broker ends a session when its token
 * expires, so each connection signs in again shortly before. While no new one comes, the old one serves out its time.
 */
export function renewing(obtain: () => Promise<Token>, now: () => number = Date.now): () => Promise<string> {
  let held: Token | undefined;
  let latest: Promise<Token> | undefined;
  let renewAt = 0;

  async function renew(): Promise<Token> {
    renewAt = Infinity;
    try {
      held = await obtain();
      renewAt = (now() + held.expiresAt) / 2;
      return held;
    } catch (error) {
      renewAt = now() + PAUSE_AFTER_FAILURE_MS;
      throw error;
    }
  }

  return async () => {
    if (now() >= renewAt) (latest = renew()).catch(() => undefined);
    return held && now() < held.expiresAt ? held.value : (await latest!).value;
  };
}
