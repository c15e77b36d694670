import { Injectable } from '@nestjs/common';
import type * as Oidc from 'openid-client';
import { required, Settings } from '#settings';
import { derivedId, MINUTE, SECOND } from '#values';

const TIMEOUT_S = 10;
const LONGEST_NAME = 255;

/** What ties the provider's answer to the browser that asked for it. */
export interface Challenge {
  state: string;
  nonce: string;
  verifier: string;
}

export interface Person {
  actor: string;
  name: string;
  groups: string[];
}

/** The company's OpenID Connect provider. Its library is loaded at the first sign-in. */
@Injectable()
export class Provider {
  constructor(private readonly settings: Settings) {}

  async loginUrl(redirectUri: string, { state, nonce, verifier }: Challenge): Promise<string> {
    const [oidc, provider] = await this.#discover();
    // Some providers refuse a scope that they do not know.
    const groups = provider.serverMetadata().scopes_supported?.includes('groups') ? ' groups' : '';
    return oidc.buildAuthorizationUrl(provider, {
      redirect_uri: redirectUri,
      scope: `openid profile email${groups}`,
      code_challenge: await oidc.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
      state,
      nonce,
    }).href;
  }

  /** Throws unless the answer is the provider's own, to this challenge, and has not expired or been used. */
  async personIn(answer: URL, { state, nonce, verifier }: Challenge): Promise<Person> {
    const [oidc, provider] = await this.#discover();
    const checks = { expectedState: state, expectedNonce: nonce, pkceCodeVerifier: verifier };
    const tokens = await oidc.authorizationCodeGrant(provider, answer, checks);
    const token = tokens.claims()!;
    const { oidcGroupsClaim: claim } = this.settings;
    const isWhole = claim in token || !provider.serverMetadata().userinfo_endpoint;
    const claims: Record<string, unknown> = {
      ...(!isWhole && (await oidc.fetchUserInfo(provider, tokens.access_token, token.sub))),
      ...token,
    };
    const name =
      [claims.email, claims.preferred_username, claims.name].find((one) => typeof one === 'string') ??
      token.sub;
    return {
      actor: derivedId('usr', token.iss, token.sub).slice(0, 24),
      name: name
        .slice(0, LONGEST_NAME)
        .toWellFormed()
        .replace(/\p{Cc}/gu, ''),
      groups: [claims[claim]].flat().filter((group) => typeof group === 'string'),
    };
  }

  #discovered: { at: number; provider: Promise<Oidc.Configuration> } | undefined;

  /** Anyone may start a sign-in, so the provider is asked once a minute at most, or once a second while it fails. */
  async #discover(): Promise<[typeof Oidc, Oidc.Configuration]> {
    const oidc = await import('openid-client');
    if (!this.#discovered || performance.now() - this.#discovered.at > MINUTE) {
      const issuer = new URL(required(this.settings, 'oidcIssuer'));
      const execute = [
        oidc.enableNonRepudiationChecks,
        ...(issuer.protocol === 'http:' ? [oidc.allowInsecureRequests] : []),
      ];
      const login = oidc.ClientSecretBasic(this.settings.oidcClientSecret);
      const provider = oidc.discovery(issuer, this.settings.oidcClientId!, undefined, login, {
        execute,
        timeout: TIMEOUT_S,
      });
      const discovered = (this.#discovered = { at: performance.now(), provider });
      provider.catch(() => (discovered.at = performance.now() - MINUTE + SECOND));
    }
    return [oidc, await this.#discovered.provider];
  }
}
