import { randomBytes } from 'node:crypto';
import { required, type Settings } from '#settings';
import { SetupError } from '#values';
import { DataKey } from './data-key.js';
import { deriveKey, KEY_BYTES, seal, tryToOpen, type Sealed } from './sealing.js';

/** A tenant's data keys, each under a master key. It has more than one only while it is rekeyed after a leak. */
export interface WrappedKeys {
  dataKey: Sealed;
  /** Seals nothing yet. Every reader is to know it before it does. */
  nextDataKey?: Sealed;
  /** Seal nothing any more, and open what has not been sealed again. */
  oldDataKeys?: Sealed[];
}

type KeyHolder = WrappedKeys & { id: string };

/** Of a tenant or of one of its events. The one that seals comes first. */
export function wrappedKeysIn({ dataKey, nextDataKey, oldDataKeys = [] }: Partial<WrappedKeys>): Sealed[] {
  return [dataKey, nextDataKey, ...oldDataKeys].filter((key) => key !== undefined);
}

/** The master key. It encrypts only data keys, so replacing it leaves every stored secret as it is. */
export class Keyring {
  readonly #wrappingKey: Buffer;
  readonly #spareKey: Buffer | undefined;

  /** The spare key only opens. It lets processes on either side of a rotation read what the others wrote. */
  constructor(masterKey: string, spareKey?: string) {
    this.#wrappingKey = deriveKey(masterKey, 'data keys');
    this.#spareKey = spareKey === undefined ? undefined : deriveKey(spareKey, 'data keys');
  }

  newDataKey(tenant: string): Sealed {
    return seal(this.#wrappingKey, { plain: randomBytes(KEY_BYTES) }, tenant);
  }

  dataKeyOf(tenant: KeyHolder): DataKey {
    const [key, ...others] = wrappedKeysIn(tenant).map((wrapped) => this.#unwrap(wrapped, tenant.id));
    return new DataKey(key!, others);
  }

  isUnderMaster(wrapped: Sealed, tenant: string): boolean {
    return tryToOpen(this.#wrappingKey, wrapped, tenant) !== undefined;
  }

  isUnderSpare(wrapped: Sealed, tenant: string): boolean {
    return this.#spareKey !== undefined && tryToOpen(this.#spareKey, wrapped, tenant) !== undefined;
  }

  /** The tenant's data keys under the master key, or undefined if they are under that one already. */
  rewrapped(tenant: KeyHolder): WrappedKeys | undefined {
    const { id, dataKey, nextDataKey, oldDataKeys } = tenant;
    if (wrappedKeysIn(tenant).every((wrapped) => this.isUnderMaster(wrapped, id))) return undefined;
    const rewrap = (wrapped: Sealed): Sealed =>
      seal(this.#wrappingKey, { plain: this.#unwrap(wrapped, id) }, id);
    return {
      dataKey: rewrap(dataKey),
      ...(nextDataKey && { nextDataKey: rewrap(nextDataKey) }),
      ...(oldDataKeys && { oldDataKeys: oldDataKeys.map(rewrap) }),
    };
  }

  #unwrap(wrapped: Sealed, tenant: string): Buffer {
    const contents =
      tryToOpen(this.#wrappingKey, wrapped, tenant) ??
      (this.#spareKey && tryToOpen(this.#spareKey, wrapped, tenant));
    if (contents) return contents.plain;
    throw new SetupError(
      'HOOKYARD_MASTER_KEY is not the key that encrypted the stored secrets. Set it to the key that was in use before, or give that one as HOOKYARD_SPARE_MASTER_KEY.',
    );
  }
}

export function keyringOf(settings: Settings): Keyring {
  return new Keyring(required(settings, 'masterKey'), settings.spareMasterKey);
}
