import { hkdfSync } from 'node:crypto';
import { KEY_BYTES, seal, tryToOpen, type Contents, type Sealed } from './sealing.js';

export class UnopenableError extends Error {
  override name = 'UnopenableError';

  constructor(readonly owner: string) {
    super(`A sealed value of ${owner} opens with none of its tenant's data keys.`);
  }
}

/** One tenant's data key, unwrapped. A value is bound to its owner's id, so it cannot be moved to another. */
export class DataKey {
  readonly #key: Buffer;
  readonly #openingKeys: Buffer[];

  /** The others only open. A tenant has them while its data key is being replaced. */
  constructor(key: Buffer, others: Buffer[] = []) {
    this.#key = key;
    this.#openingKeys = [key, ...others];
  }

  seal(plain: string, owner: string): Sealed {
    return seal(this.#key, { plain: Buffer.from(plain) }, owner);
  }

  open(sealed: Sealed, owner: string): string {
    return this.#open(sealed, owner).plain.toString();
  }

  /** 32 bytes that follow from a signing secret, and that somebody who knows only that secret cannot work out. */
  seedOf(secret: Sealed, owner: string): Buffer {
    const { key, plain, seed } = this.#open(secret, owner);
    return seed ?? Buffer.from(hkdfSync('sha256', key, plain, `derived ${owner}`, KEY_BYTES));
  }

  /** Whether it is under the key that seals. */
  hasSealed(sealed: Sealed, owner: string): boolean {
    return tryToOpen(this.#key, sealed, owner) !== undefined;
  }

  /** The same value under the key that seals. A signing secret takes its seed along, so its ed25519 key stays. */
  reseal(sealed: Sealed, owner: string, isSigningSecret: boolean): Sealed {
    const { key, plain } = this.#open(sealed, owner);
    if (key === this.#key) return sealed;
    return seal(this.#key, { plain, seed: isSigningSecret ? this.seedOf(sealed, owner) : undefined }, owner);
  }

  #open(sealed: Sealed, owner: string): Contents & { key: Buffer } {
    for (const key of this.#openingKeys) {
      const contents = tryToOpen(key, sealed, owner);
      if (contents) return { ...contents, key };
    }
    throw new UnopenableError(owner);
  }
}
