import type { Changes, SubscriptionFields } from '#contracts';
import { hiddenUrl, type Subscription } from '#directory';
import { HIDDEN, type FieldError } from '#values';
import { placeOf } from './destination-rules.js';

type Given = Changes<SubscriptionFields>;

/** A URL that is sent back as a viewer or an export shows it keeps the stored one. Any other with a mask is no URL. */
export function withStoredUrls(
  given: Given,
  stored: Subscription | null,
): { fields: Given; errors: FieldError[] } {
  const errors: FieldError[] = [];
  const whole = <Url extends string | null | undefined>(
    field: string,
    url: Url,
    kept: string | null = null,
  ): Url | string => {
    if (!url?.includes(HIDDEN) || url === kept) return url;
    if (url === hiddenUrl(kept)) return kept!;
    errors.push({
      field,
      message: `Has ${HIDDEN} where a part was hidden. Give the whole URL, as an export with secrets has it.`,
    });
    return url;
  };
  const fields = { ...given, url: whole('url', given.url, stored?.url) };
  const keptTokenUrl = stored?.auth?.type === 'oauth2' ? stored.auth.tokenUrl : null;
  if (given.auth?.tokenUrl)
    fields.auth = { ...given.auth, tokenUrl: whole('auth.tokenUrl', given.auth.tokenUrl, keptTokenUrl) };
  return { fields, errors };
}

/** Whoever may edit could otherwise read any credential, by sending it to a host of their own. */
export function followingErrors(
  stored: Subscription | null,
  { url, module, destination }: Pick<Subscription, 'url' | 'module' | 'destination'>,
  { headers, auth, tls }: Given,
): FieldError[] {
  const originOf = (one: Pick<Subscription, 'url' | 'destination'>): string =>
    one.url === null ? placeOf(one.destination) : new URL(one.url).origin;
  if (
    !stored ||
    module !== null ||
    !(url ?? destination) ||
    originOf({ url, destination }) === originOf(stored)
  )
    return [];
  const keeps = (given: object | null | undefined, isStored: unknown): boolean =>
    given === undefined
      ? !!isStored
      : Object.values(given ?? {}).some((value) => typeof value === 'string' && value.trim() === HIDDEN);
  const kept = {
    headers: keeps(headers, Object.keys(stored.headers).length),
    auth: keeps(auth, stored.auth),
    tls: keeps(tls, stored.tls?.clientKey),
  };
  const message = `Holds a secret that was given for another host than the new ${url ? 'URL' : 'destination'} has. Give it again, or set this to null.`;
  return Object.entries(kept).flatMap(([field, isKept]) => (isKept ? { field, message } : []));
}
