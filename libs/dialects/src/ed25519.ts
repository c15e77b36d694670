/** Standard Webhooks' asymmetric scheme, `v1a`. */
import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import type { Dialect } from './dialect.js';

const PRIVATE = 'whsk_';
const PKCS8_HEAD = Buffer.from('302e020100300506032b657004220420', 'hex');

export function takesEd25519({ signature }: Dialect): boolean {
  return (
    signature?.format === 'v1,{signature}' && signature.encoding === 'base64' && signature.key === 'whsec'
  );
}

function keyFrom(seed: Buffer): KeyObject {
  return createPrivateKey({ key: Buffer.concat([PKCS8_HEAD, seed]), format: 'der', type: 'pkcs8' });
}

function publicBytes(key: KeyObject): Buffer {
  return createPublicKey(key).export({ format: 'der', type: 'spki' }).subarray(-32);
}

/** It holds the seed, which libsodium and Go follow with the public key. */
function ownKey(secret: string): KeyObject | undefined {
  const bytes = Buffer.from(secret.startsWith(PRIVATE) ? secret.slice(PRIVATE.length) : '', 'base64');
  if (bytes.length !== 32 && bytes.length !== 64) return undefined;
  const key = keyFrom(bytes.subarray(0, 32));
  return bytes.length === 32 || publicBytes(key).equals(bytes.subarray(32)) ? key : undefined;
}

export function ed25519SecretProblem(secret: string): string | undefined {
  if (/^whpk\d*_/.test(secret))
    return `Is a public key. Give the private one, which starts with ${PRIVATE}, or none.`;
  if (!secret.startsWith(PRIVATE) || ownKey(secret)) return undefined;
  return `Is not an ed25519 private key. After ${PRIVATE}, give the base64 of its 32 bytes, or of those and the public key.`;
}

/** A `whsk_` secret is the key itself. From any other, `derive` makes a seed. */
export function privateKeyOf(secret: string, derive: (secret: string) => Buffer): KeyObject {
  return ownKey(secret) ?? keyFrom(derive(secret));
}

export function publicKeyOf(privateKey: KeyObject): string {
  return `whpk_${publicBytes(privateKey).toString('base64')}`;
}

/** The secret that gives this key anywhere. */
export function secretOf(privateKey: KeyObject): string {
  return PRIVATE + privateKey.export({ format: 'der', type: 'pkcs8' }).subarray(-32).toString('base64');
}
