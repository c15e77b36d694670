import { PRESETS, type Dialect } from '#dialects';
import { HIDDEN, invalidField } from '#values';
import { Snapshot } from './snapshot.js';

/** Headers that name the sender or the format, and are nobody's secret. */
const PUBLIC_HEADER = /^(user-agent|accept|aeg-.*|.*version)$/i;

function isPublic([header, value]: [string, string]): boolean {
  return PUBLIC_HEADER.test(header) || /(?<!{){(?!{)/.test(value);
}

/** For one of the operator's people who may not change it. */
export function withFixedHeadersHidden<Shown extends Pick<Dialect, 'headers'>>(dialect: Shown): Shown {
  const headers = Object.entries(dialect.headers).map((one) => (isPublic(one) ? one : [one[0], HIDDEN]));
  return { ...dialect, headers: Object.fromEntries(headers) as Dialect['headers'] };
}

/** The names of the dialects that a tenant or its subscriptions have. */
export function dialectsUsedBy(directory: Snapshot, tenant: string): Set<string> {
  const names = [
    directory.tenant(tenant)?.dialect,
    ...directory.subscriptionsOf(tenant).map(({ dialect }) => dialect),
  ];
  return new Set(names.filter((name) => typeof name === 'string'));
}

/** A dialect's fixed header may be the credential of a partner's receiver, and whoever chooses the dialect gets it. */
export function assertMayChoose(
  directory: Snapshot,
  { tenant, mayConfigure }: { tenant: string; mayConfigure?: boolean },
  name: string,
): void {
  if (mayConfigure || PRESETS.has(name)) return;
  const headers = Object.entries(directory.dialect(name)?.headers ?? {});
  if (headers.every(isPublic)) return;
  if (dialectsUsedBy(directory, tenant).has(name)) return;
  if (!directory.tenants().some(({ id }) => dialectsUsedBy(directory, id).has(name))) return;
  throw invalidField(
    'dialect',
    "Has fixed header values, and is another tenant's. Only the operator can give it to this one.",
  );
}
