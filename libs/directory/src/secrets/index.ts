import { hash, randomBytes, timingSafeEqual } from 'node:crypto';

export { DataKey, UnopenableError } from './data-key.js';
export * from './hidden.js';
export { Keyring, keyringOf, wrappedKeysIn, type WrappedKeys } from './keyring.js';
export { deriveKey, type Sealed } from './sealing.js';

export function generateApiKey(): string {
  return `hk_${randomBytes(32).toString('base64url')}`;
}

/** API keys hold 256 random bits, so a fast hash is enough to keep them from being read back. */
export function hashApiKey(key: string): string {
  return hash('sha256', key, 'hex');
}

/** Compares two results of `hashApiKey` in constant time. */
export function sameHash(a: string, b: string): boolean {
  return timingSafeEqual(Buffer.from(a), Buffer.from(b));
}
