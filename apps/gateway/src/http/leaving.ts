import type { FastifyReply } from 'fastify';
import { Cancellation } from '#contracts';

/** Names a gRPC call in the request that stands for it, which has no connection that could close. */
export const CALL_HEADER = 'hookyard-call';
export const openCalls = new Map<string, Cancellation>();

/** Is cancelled when the client goes away before its answer. */
export function leavingOf({ request, raw }: FastifyReply): Cancellation {
  const known = openCalls.get(String(request.headers[CALL_HEADER]));
  if (known) return known;
  const gone = new Cancellation();
  if (raw.destroyed) gone.cancel();
  raw.once('close', () => raw.writableFinished || gone.cancel());
  return gone;
}
