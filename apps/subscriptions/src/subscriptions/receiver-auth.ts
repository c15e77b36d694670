import type { AuthFields } from '#contracts';
import type { ReceiverAuth, Sealed } from '#directory';
import { HIDDEN, type FieldError } from '#values';
import type { Sealing } from './custom-headers.js';

const FIELDS = {
  basic: { required: ['username', 'password'], optional: [] },
  oauth2: { required: ['tokenUrl', 'clientId', 'clientSecret'], optional: ['scope', 'audience', 'resource'] },
} as const;

export interface Checked<Value> {
  value: Value | null;
  errors: FieldError[];
}

/** A value that stays the same keeps its ciphertext, so it does not show as a change. */
export function sealAnew(plain: string, stored: Sealed | undefined, sealing: Sealing): Sealed {
  return stored && (plain === HIDDEN || sealing.open(stored) === plain) ? stored : sealing.seal(plain);
}

function shapeErrors({ type, ...given }: AuthFields): FieldError[] {
  const { required, optional } = FIELDS[type];
  const known: string[] = [...required, ...optional];
  // Many APIs take their key as the user name, with an empty password, or the reverse.
  const isMissing = (value?: string | null): boolean =>
    typeof value !== 'string' || (!value && type !== 'basic');
  return [
    ...required.filter((name) => isMissing(given[name])).map((name) => [name, `Is required for ${type}.`]),
    ...Object.entries(given)
      .filter(([name, value]) => typeof value === 'string' && !known.includes(name))
      .map(([name]) => [name, `Does not apply to ${type}, which takes ${known.join(', ')}. Remove it.`]),
    ...(given.username === '' && given.password === ''
      ? [['username', 'Give a user name or a password, or remove the authentication.']]
      : []),
    ...(given.username?.includes(':') ? [['username', 'Cannot hold a colon, which would end it.']] : []),
  ].map(([name, message]) => ({ field: `auth.${name}`, message: message! }));
}

/** A client's secret is kept only for the server that it was given for, or a new `tokenUrl` would read it back. */
function secretToKeep(stored: ReceiverAuth | null, { type, tokenUrl }: AuthFields): Sealed | undefined {
  if (stored?.type !== type) return undefined;
  if (stored.type === 'basic') return stored.password;
  const isSameServer =
    URL.canParse(tokenUrl!) && new URL(tokenUrl!).origin === new URL(stored.tokenUrl).origin;
  return isSameServer ? stored.clientSecret : undefined;
}

/** `auth` after a request, which replaces it whole. */
export function changedAuth(
  stored: ReceiverAuth | null,
  given: AuthFields | null | undefined,
  sealing: Sealing,
): Checked<ReceiverAuth> {
  if (!given) return { value: given === undefined ? stored : null, errors: [] };
  const errors = shapeErrors(given);
  if (errors.length > 0) return { value: null, errors };
  const name = given.type === 'basic' ? 'password' : 'clientSecret';
  const kept = secretToKeep(stored, given);
  if (given[name] === HIDDEN && !kept) {
    const message = 'Has no stored value to keep for this type and server. Give its value.';
    return { value: null, errors: [{ field: `auth.${name}`, message }] };
  }
  const secret = sealAnew(given[name]!, kept, sealing);
  if (given.type === 'basic')
    return { value: { type: 'basic', username: given.username!, password: secret }, errors };
  const { tokenUrl, clientId, scope, audience, resource } = given;
  const client = { tokenUrl: tokenUrl!, clientId: clientId!, clientSecret: secret };
  return {
    value: {
      type: 'oauth2',
      ...client,
      ...(scope && { scope }),
      ...(audience && { audience }),
      ...(resource && { resource }),
    },
    errors,
  };
}
