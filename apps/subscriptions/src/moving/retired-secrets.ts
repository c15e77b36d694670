import type { Changes, SubscriptionFields } from '#contracts';
import { privateKeyOf, secretOf } from '#dialects';
import { mapSealed, type DataKey, type Sealed, type Subscription } from '#directory';
import { HIDDEN, parseJson } from '#values';
import { UnitOfWork } from '../event-store/unit-of-work.js';
import { destinationSecrets } from '../subscriptions/destination-rules.js';

type Given = Changes<SubscriptionFields>;

const HISTORY = `SELECT data FROM subscriptions.stream_events WHERE kind = 'subscription' AND id = $1`;

/** A file may be older than a rotation. Each secret of the line that this subscription has had and replaced is left out. */
export async function withoutRetired(
  work: UnitOfWork,
  known: Subscription,
  dataKey: DataKey,
  given: Given,
): Promise<{ fields: Given; retired: string[] }> {
  const open = (sealed: Sealed): string[] => [dataKey.open(sealed, known.id)];
  // An export gives the private key in place of a secret that signs with ed25519.
  const spellings = (sealed: Sealed, isSigning: boolean): string[] =>
    isSigning && given.secret?.startsWith('whsk_')
      ? [...open(sealed), secretOf(privateKeyOf(open(sealed)[0]!, () => dataKey.seedOf(sealed, known.id)))]
      : open(sealed);
  const secretsIn = (fields: Partial<Subscription>): string[] => {
    const all: string[] = [];
    mapSealed(fields, (sealed, isSigning) => (all.push(...spellings(sealed, isSigning)), sealed));
    return all;
  };

  const { secret, headers, auth, tls, destination } = given;
  const present = new Set([
    HIDDEN,
    ...secretsIn({ ...known, previousSecret: null, olderSecrets: undefined }),
  ]);
  const values = {
    secret: [secret],
    headers: Object.values(headers ?? {}),
    auth: [auth?.password, auth?.clientSecret],
    tls: [tls?.clientKey],
    destination: destinationSecrets(destination),
  };
  const changing = Object.entries(values).filter(([, some]) =>
    some.some((value) => value && !present.has(value)),
  );
  if (changing.length === 0) return { fields: given, retired: [] };

  const events = await work.manager.query<{ data: string }[]>(HISTORY, [known.id]);
  const past = new Set(events.flatMap(({ data }) => secretsIn(parseJson(data) as Partial<Subscription>)));
  const retired = changing.flatMap(([field, some]) =>
    some.some((value) => value && past.has(value) && !present.has(value)) ? field : [],
  );
  return { fields: { ...given, ...Object.fromEntries(retired.map((field) => [field, undefined])) }, retired };
}
