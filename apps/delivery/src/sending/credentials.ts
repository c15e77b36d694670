import { Injectable } from '@nestjs/common';
import { Directory, type Subscription } from '#directory';
import { Keyring } from '#secrets';

export interface Opened {
  /** The secrets to sign with, newest first. None for an unsigned subscription. */
  secrets: readonly string[];
  headers: Record<string, string>;
  validUntil: number;
}

/** Subscriptions' secrets and header values in the clear, decrypted once for each version of a subscription. */
@Injectable()
export class Credentials {
  readonly #opened = new WeakMap<Subscription, Opened>();

  constructor(
    private readonly directory: Directory,
    private readonly keyring: Keyring,
  ) {}

  of(subscription: Subscription, now: number): Opened {
    let opened = this.#opened.get(subscription);
    if (!opened || now >= opened.validUntil)
      this.#opened.set(subscription, (opened = this.#open(subscription, now)));
    return opened;
  }

  #open({ id, tenant, signed, secret, previousSecret, headers }: Subscription, now: number): Opened {
    const owner = this.directory.snapshot.tenant(tenant);
    if (!owner) throw new Error(`The directory lacks the tenant of ${id}`);
    const dataKey = this.keyring.dataKeyOf(owner);
    const overlap = previousSecret && Date.parse(previousSecret.until) > now ? previousSecret : undefined;
    const sealed = overlap ? [secret, overlap.secret] : [secret];
    return {
      secrets: signed ? sealed.map((one) => dataKey.open(one, id)) : [],
      headers: Object.fromEntries(
        Object.entries(headers).map(([name, value]) => [name, dataKey.open(value, id)]),
      ),
      validUntil: overlap ? Date.parse(overlap.until) : Infinity,
    };
  }
}
