import { HIDDEN, isJsonObject } from '#values';
import type { OldSecret, Subscription } from './entries.js';
import { SUBSCRIPTION_FIELDS, type StoredField } from './fields.js';
import type { Sealed } from './secrets/index.js';

const WITH_SECRETS = Object.entries<StoredField>(SUBSCRIPTION_FIELDS).filter(([, { secrets }]) => secrets);

/** Some of a subscription's settings, with each secret in them replaced. */
export function mapSecrets<Fields extends object>(
  fields: Fields,
  replace: (sealed: Sealed, path: string) => string,
): Fields {
  const within = (members: object, path: string, secrets: StoredField['secrets']): object =>
    Object.fromEntries(
      Object.entries(members).map(([member, value]: [string, unknown]) => {
        if (isJsonObject(value)) return [member, within(value, `${path}.${member}`, secrets)];
        return [
          member,
          secrets === 'all' || secrets!.includes(member)
            ? replace(value as Sealed, `${path}.${member}`)
            : value,
        ];
      }),
    );
  const result = { ...fields } as Record<string, object | null | undefined>;
  for (const [name, { secrets }] of WITH_SECRETS) result[name] &&= within(result[name], name, secrets);
  return result as Fields;
}

export function withSecretsHidden<Fields extends object>(fields: Fields): Fields {
  return mapSecrets(fields, () => HIDDEN);
}

/** A subscription's state, or the data of one of its events, with each sealed value replaced. */
export function mapSealed(
  fields: Partial<Subscription>,
  replace: (sealed: Sealed, isSigningSecret: boolean) => Sealed,
): Partial<Subscription> {
  const { secret, previousSecret, olderSecrets } = fields;
  const old = (one: OldSecret): OldSecret => ({ ...one, secret: replace(one.secret, true) });

  return {
    ...mapSecrets(fields, (sealed) => replace(sealed, false)),
    ...(secret && { secret: replace(secret, true) }),
    ...(previousSecret && { previousSecret: old(previousSecret) }),
    ...(olderSecrets && { olderSecrets: olderSecrets.map(old) }),
  };
}

export function sealedValuesIn(fields: Partial<Subscription>): Sealed[] {
  const values: Sealed[] = [];
  mapSealed(fields, (sealed) => (values.push(sealed), sealed));
  return values;
}
