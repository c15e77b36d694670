import { randomBytes } from 'node:crypto';
import type { Dialect, Signature } from './dialect.js';

const PREFIX = 'whsec_';
const BASE64 = /^(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}(?:==)?|[A-Za-z\d+/]{3}=?)?$/;
const [MIN_LENGTH, MAX_LENGTH] = [16, 1024];
const [MIN_KEY_BYTES, MAX_KEY_BYTES] = [24, 75];

export function generateSecret(): string {
  return PREFIX + randomBytes(32).toString('base64');
}

function decode(secret: string): Buffer | undefined {
  const encoded = secret.slice(PREFIX.length);
  return secret.startsWith(PREFIX) && BASE64.test(encoded) ? Buffer.from(encoded, 'base64') : undefined;
}

function isKeySized(key: Buffer): boolean {
  return key.length >= MIN_KEY_BYTES && key.length <= MAX_KEY_BYTES;
}

/** `anySize` is for a secret that another sender issued, which its receiver decodes whatever its size. */
export function signingKey(secret: string, kind: Signature['key'], anySize = false): Buffer {
  const decoded = kind === 'whsec' ? decode(secret) : undefined;
  return decoded?.length && (anySize || isKeySized(decoded)) ? decoded : Buffer.from(secret);
}

/** As `secretProblem`, for a secret that its partner already has, and so may be of any length. */
export function heldSecretProblem(secret: string): string | undefined {
  if (secret === '') return 'Is empty. Give the secret, or leave the field out.';
  return secretProblem(secret.padEnd(2 * MIN_LENGTH));
}

/**
 * Why a caller's own secret cannot be used; never quotes it. Given a dialect that decodes `whsec_` secrets,
 * it also refuses one of the wrong size, which the receiver's library would decode though we do not.
 */
export function secretProblem(secret: string, dialect?: Dialect): string | undefined {
  const remedy = 'or leave it out to have one generated.';
  if (secret.length > MAX_LENGTH || [...secret].length < MIN_LENGTH) {
    return `Must have ${MIN_LENGTH} to ${MAX_LENGTH} characters. Give such a secret, ${remedy}`;
  }
  if (/[\p{Cc}\p{Cs}]/u.test(secret)) {
    return `Holds a line break or another unprintable character. Remove that from the secret, ${remedy}`;
  }
  const decoded = dialect?.signature?.key === 'whsec' ? decode(secret) : undefined;
  if (decoded && !isKeySized(decoded)) {
    const size = `${MIN_KEY_BYTES} to ${MAX_KEY_BYTES} bytes`;
    return `The base64 after ${PREFIX} holds ${decoded.length} bytes. Give a secret that holds ${size}, ${remedy}`;
  }
  return undefined;
}
