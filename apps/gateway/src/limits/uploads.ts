import type { FastifyInstance, FastifyRequest } from 'fastify';
import { hashApiKey, sameHash, type Directory } from '#directory';
import { required, type Settings } from '#settings';
import { findKey } from '../access/authenticator.js';
import { keyOf } from '../access/guard.js';
import { Allowances, type Pass } from './allowances.js';

/** A connection's own buffers hold about as much. */
const SMALL_BYTES = 64 * 1024;
/** Of the largest size. */
export const BODIES_AT_ONCE = 3;

/** Tells whose allowance a key uses, before the guard has seen it. Unknown keys share one, and the admin key has none. */
export function keyOwners(
  directory: Directory,
  settings: Settings,
): (key: string | undefined) => string | undefined {
  const adminHash = hashApiKey(required(settings, 'adminKey'));
  return (key) => {
    const hash = hashApiKey(key ?? '');
    if (sameHash(hash, adminHash)) return undefined;
    const known = findKey(directory.snapshot, key ?? '', hash);
    return known ? `tenant ${known.tenant}` : 'unknown';
  };
}

/** Bounds the bodies that each tenant has in memory. A request that does not fit is not read yet, so its sender waits. */
export function limitUploads(http: FastifyInstance, directory: Directory, settings: Settings): void {
  const largest = http.initialConfig.bodyLimit!;
  const allowances = new Allowances(BODIES_AT_ONCE * largest);
  const passes = new WeakMap<FastifyRequest, Pass>();
  const ownerOfKey = keyOwners(directory, settings);

  function ownerOf(request: FastifyRequest): string {
    const { tenant, app } = request.params as { tenant?: string; app?: string };
    return ownerOfKey(keyOf(request.headers)) ?? `tenant ${tenant ?? app ?? ''}`;
  }

  http.addHook('onRequest', (request, reply, done) => {
    const { headers } = request;
    const bytes = headers['transfer-encoding'] ? largest : Number(headers['content-length'] ?? 0);
    if (!(bytes > SMALL_BYTES && bytes <= largest)) return done();
    const pass = allowances.enter(ownerOf(request), bytes, () => process.nextTick(done));
    passes.set(request, pass);
    // A sender that hangs up after its body leaves the body here, until its request has been answered.
    reply.raw.once('close', () => request.body === undefined && pass.leave());
  });
  http.addHook('preValidation', (request, _reply, done) => {
    if (Buffer.isBuffer(request.body)) passes.get(request)?.shrink(request.body.length);
    done();
  });
  http.addHook('onSend', (request, _reply, payload, done) => {
    passes.get(request)?.leave();
    done(null, payload);
  });
}
