import { HIDDEN } from '#values';

/** Nothing tells a token in a path from a name, so only these words are shown. */
const USUAL_SEGMENT =
  /^(|api|v\d{1,2}|(web-?)?hooks?|events?|callbacks?|notifications?|incoming|services|integrations?|oauth2?|token|hookyard)$/i;

/** A receiver's URL for whoever may not change it. Its path and its query often hold a token. */
export function hiddenUrl(url: string): string;
export function hiddenUrl(url: string | null): string | null;
export function hiddenUrl(url: string | null): string | null {
  if (url === null) return null;
  const { origin, pathname, search } = new URL(url);
  const path = pathname.split('/').map((segment) => (USUAL_SEGMENT.test(segment) ? segment : HIDDEN));
  const isWhole = !path.includes(HIDDEN) && !/[?#]/.test(url);
  return isWhole ? url : origin + path.join('/') + (search && `?${HIDDEN}`);
}

/** The texts that would give away what `hiddenUrl` hides. A plain word counts only within its path. */
export function secretsInUrl(url: string): string[] {
  const { pathname, search } = new URL(url);
  const segments = pathname.split('/').filter((segment) => !USUAL_SEGMENT.test(segment));
  const pairs = search.slice(1).split('&');
  return [
    ...(segments.length > 0 ? [pathname] : []),
    ...segments.filter((segment) => !/^[a-z._-]{0,11}$/.test(segment)),
    ...pairs.flatMap((pair) => [pair, pair.slice(pair.indexOf('=') + 1)]),
  ];
}
