import { PRESETS } from '#dialects';
import { invalidField } from '#values';
import { Snapshot } from './snapshot.js';

/** Headers that name the sender or the format, and are nobody's secret. */
const PUBLIC_HEADER = /^(user-agent|accept|aeg-.*|.*version)$/i;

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
  { tenant, actor }: { tenant: string; actor: string },
  name: string,
): void {
  if (actor === 'admin' || PRESETS.has(name)) return;
  const headers = Object.entries(directory.dialect(name)?.headers ?? {});
  if (headers.every(([header, value]) => PUBLIC_HEADER.test(header) || /(?<!{){(?!{)/.test(value))) return;
  if (dialectsUsedBy(directory, tenant).has(name)) return;
  if (!directory.tenants().some(({ id }) => dialectsUsedBy(directory, id).has(name))) return;
  throw invalidField(
    'dialect',
    "Has fixed header values, and is another tenant's. Only the operator can give it to this one.",
  );
}
