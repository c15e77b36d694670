import { isIPv6 } from 'node:net';
import type { Settings } from '#settings';
import { VERSION } from '#values';

export function userAgentOf(version: string): string {
  return `Hookyard/${version}`;
}

export const USER_AGENT = userAgentOf(VERSION);

/** Where receivers reach this installation, with no slash at the end. */
export function publicBase({ publicUrl, host, httpPort, tlsCert }: Settings): string {
  if (publicUrl !== undefined) return publicUrl.replace(/\/+$/, '');
  const listener = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
  return `${tlsCert ? 'https' : 'http'}://${isIPv6(listener) ? `[${listener}]` : listener}:${httpPort}`;
}

/** The name that a CloudEvents receiver consents to, and then expects on each request. */
export function requestOrigin(settings: Settings): string {
  return new URL(publicBase(settings)).hostname;
}
