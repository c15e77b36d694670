import { hash, type KeyObject } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { destinationOf, type Destination } from '#destinations';
import { privateKeyOf } from '#dialects';
import {
  Directory,
  Keyring,
  mapSecrets,
  oldSecretsOf,
  openUrls,
  secretsInUrl,
  UnopenableError,
  type Sealed,
  type Subscription,
} from '#directory';
import { Echoes } from './echoes.js';
import type { TlsIdentity } from './http/tls-identity.js';
import type { OAuthClient } from './token-request.js';

export interface Opened {
  /** Whole. The directory's has its tokens hidden. */
  url: string | null;
  /** In place of the URL, with its credentials. */
  destination: Destination | null;
  /** The secrets to sign with, newest first. None for an unsigned subscription. */
  secrets: readonly string[];
  /** One for each secret, if it signs with ed25519. */
  privateKeys: KeyObject[] | undefined;
  /** Its own, and Authorization if that is basic. */
  headers: Record<string, string>;
  client: OAuthClient | undefined;
  identity: TlsIdentity | undefined;
  /** Masks all of these, and the URL's tokens, where a receiver repeats them. */
  echoes: Echoes;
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
      if (!(error instanceof UnopenableError) || present?.activation !== subscription.activation) throw error;
      return this.#open(present, now);
    }
  }

  #open(subscription: Subscription, now: number): Opened {
    const { id, tenant, signed, secret, signature, tls } = subscription;
    const owner = this.directory.snapshot.tenant(tenant);
    if (!owner) throw new Error(`The directory lacks the tenant of ${id}`);
    const dataKey = this.keyring.dataKeyOf(owner);
    const { url, auth } = openUrls(subscription, dataKey);
    const open = (sealed: Sealed): string => dataKey.open(sealed, id);
    const keyOf = (...parts: unknown[]): string => `${id} ${hash('sha256', JSON.stringify(parts), 'base64')}`;

    const old = oldSecretsOf(subscription, now);
    const sealedSecrets = signed ? [secret, ...old.map((one) => one.secret)] : [];
    const privateKey = (sealed: Sealed): KeyObject =>
      privateKeyOf(open(sealed), () => dataKey.seedOf(sealed, id));
    const headers = Object.fromEntries(
      Object.entries(subscription.headers).map(([name, value]) => [name, open(value)]),
    );
    const secrets = sealedSecrets.map(open);
    const keys = secrets.map((one) => one.replace(/^wh(sec|sk)_/, ''));
    const others = url ? secretsInUrl(url) : [];
    if (auth?.type === 'oauth2') others.push(open(auth.clientSecret), ...secretsInUrl(auth.tokenUrl));
    const pair = auth?.type === 'basic' && `${auth.username}:${open(auth.password)}`;
    if (pair) others.push(pair, open(auth.password));
    const echoes = new Echoes([...secrets, ...keys, ...others], { ...headers });
    if (pair) headers.Authorization = `Basic ${Buffer.from(pair).toString('base64')}`;
    const identity = tls
      ? { ...tls, key: keyOf(tls), tenant, clientKey: tls.clientKey && open(tls.clientKey) }
      : undefined;
    return {
      url,
      destination: mapSecrets({ destination: destinationOf(subscription) }, open).destination,
      secrets,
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
