import { hash, type KeyObject } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { privateKeyOf } from '#dialects';
import { Directory, oldSecretsOf, type Subscription } from '#directory';
import { Keyring, UnopenableError, type Sealed } from '#secrets';
import type { TlsIdentity } from './http/tls-identity.js';
import type { OAuthClient } from './token-request.js';

export interface Opened {
  /** The secrets to sign with, newest first. None for an unsigned subscription. */
  secrets: readonly string[];
  /** One for each secret, if it signs with ed25519. */
  privateKeys: KeyObject[] | undefined;
  /** Its own, and Authorization if that is basic. */
  headers: Record<string, string>;
  client: OAuthClient | undefined;
  identity: TlsIdentity | undefined;
  /** Texts to mask in a reply, where a receiver may repeat them. */
  echoes: string[];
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
      this.#opened.set(subscription, (opened = this.#openOrPresent(subscription, now)));
    return opened;
  }

  /** An attempt may hold a version from before its tenant's data key was replaced. The present one is sealed again. */
  #openOrPresent(subscription: Subscription, now: number): Opened {
    try {
      return this.#open(subscription, now);
    } catch (error) {
      const present = this.directory.snapshot.subscription(subscription.id);
      // Credentials that were given for another URL must not go to this one.
      if (!(error instanceof UnopenableError) || present?.url !== subscription.url) throw error;
      return this.#open(present, now);
    }
  }

  #open(subscription: Subscription, now: number): Opened {
    const { id, tenant, signed, secret, signature, auth, tls } = subscription;
    const owner = this.directory.snapshot.tenant(tenant);
    if (!owner) throw new Error(`The directory lacks the tenant of ${id}`);
    const dataKey = this.keyring.dataKeyOf(owner);
    const open = (sealed: Sealed): string => dataKey.open(sealed, id);
    const keyOf = (...parts: unknown[]): string => `${id} ${hash('sha256', JSON.stringify(parts), 'base64')}`;

    const old = oldSecretsOf(subscription, now);
    const sealedSecrets = signed ? [secret, ...old.map((one) => one.secret)] : [];
    const privateKey = (sealed: Sealed): KeyObject =>
      privateKeyOf(open(sealed), () => dataKey.seedOf(sealed, id));
    const headers = Object.fromEntries(
      Object.entries(subscription.headers).map(([name, value]) => [name, open(value)]),
    );
    const echoes: string[] = [];
    if (auth?.type === 'basic') {
      const pair = Buffer.from(`${auth.username}:${open(auth.password)}`).toString('base64');
      headers.Authorization = `Basic ${pair}`;
      echoes.push(pair, open(auth.password));
    }
    const identity = tls
      ? { ...tls, key: keyOf(tls), tenant, clientKey: tls.clientKey && open(tls.clientKey) }
      : undefined;
    return {
      secrets: sealedSecrets.map(open),
      privateKeys: signature === 'ed25519' ? sealedSecrets.map(privateKey) : undefined,
      headers,
      client:
        auth?.type === 'oauth2'
          ? { ...auth, key: keyOf(auth, tls), clientSecret: open(auth.clientSecret), identity }
          : undefined,
      identity,
      echoes,
      validUntil: Math.min(...old.map(({ until }) => Date.parse(until))),
    };
  }
}
