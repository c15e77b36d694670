import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';

/** Encrypted with AES-256-GCM: a version, and then nonce, tag and ciphertext in base64url. */
export type Sealed = string & { readonly sealed: unique symbol };

const PLAIN = 'v1.';
/** A seed comes before the text. */
const SEEDED = 'v2.';
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
export const KEY_BYTES = 32;

export interface Contents {
  plain: Buffer;
  seed?: Buffer;
}

/** The later version is authenticated too, so a reader that does not know it fails, and takes no seed for text. */
function boundTo(version: string, owner: string): Buffer {
  return Buffer.from(version === PLAIN ? owner : version + owner);
}

export function seal(key: Buffer, { plain, seed }: Contents, owner: string): Sealed {
  const version = seed ? SEEDED : PLAIN;
  const nonce = randomBytes(NONCE_BYTES);
  const cipher = createCipheriv('aes-256-gcm', key, nonce).setAAD(boundTo(version, owner));
  const body = Buffer.concat([cipher.update(seed ? Buffer.concat([seed, plain]) : plain), cipher.final()]);
  return (version + Buffer.concat([nonce, cipher.getAuthTag(), body]).toString('base64url')) as Sealed;
}

/** Undefined if it was sealed with another key or for another owner, or is damaged. */
export function tryToOpen(key: Buffer, sealed: Sealed, owner: string): Contents | undefined {
  try {
    const version = sealed.slice(0, PLAIN.length);
    const bytes = Buffer.from(sealed.slice(version.length), 'base64url');
    const decipher = createDecipheriv('aes-256-gcm', key, bytes.subarray(0, NONCE_BYTES), {
      authTagLength: TAG_BYTES,
    });
    decipher.setAAD(boundTo(version, owner)).setAuthTag(bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
    const all = Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES + TAG_BYTES)), decipher.final()]);
    return version === SEEDED
      ? { seed: all.subarray(0, KEY_BYTES), plain: all.subarray(KEY_BYTES) }
      : { plain: all };
  } catch {
    return undefined;
  }
}

export function deriveKey(secret: string, purpose: string): Buffer {
  return Buffer.from(hkdfSync('sha256', secret, 'hookyard', purpose, KEY_BYTES));
}
