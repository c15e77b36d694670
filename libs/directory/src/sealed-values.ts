import type { OldSecret, Subscription } from './entries.js';
import type { Sealed } from './secrets/index.js';

/** A subscription's state, or the data of one of its events, with each sealed value replaced. */
export function mapSealed(
  fields: Partial<Subscription>,
  replace: (sealed: Sealed, isSigningSecret: boolean) => Sealed,
): Partial<Subscription> {
  const { secret, previousSecret, olderSecrets, headers, auth, tls } = fields;
  const old = (one: OldSecret): OldSecret => ({ ...one, secret: replace(one.secret, true) });
  const other = (sealed: Sealed): Sealed => replace(sealed, false);
  return {
    ...fields,
    ...(secret && { secret: replace(secret, true) }),
    ...(previousSecret && { previousSecret: old(previousSecret) }),
    ...(olderSecrets && { olderSecrets: olderSecrets.map(old) }),
    ...(headers && {
      headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, other(value)])),
    }),
    ...(auth?.type === 'basic' && { auth: { ...auth, password: other(auth.password) } }),
    ...(auth?.type === 'oauth2' && { auth: { ...auth, clientSecret: other(auth.clientSecret) } }),
    ...(tls?.clientKey && { tls: { ...tls, clientKey: other(tls.clientKey) } }),
  };
}

export function sealedValuesIn(fields: Partial<Subscription>): Sealed[] {
  const values: Sealed[] = [];
  mapSealed(fields, (sealed) => (values.push(sealed), sealed));
  return values;
}
