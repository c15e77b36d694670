import type { Changes, TenantFields } from '#contracts';
import type { Settings } from '#settings';
import { formatDuration, invalidField, millis, Refusal, TENANT_ID } from '#values';

export function checkTenant(
  id: string,
  fields: Changes<TenantFields>,
  settings: Settings,
  idField: string,
): void {
  if (!TENANT_ID.test(id)) {
    throw invalidField(
      idField,
      'Use up to 128 letters, digits and the signs _ . @ : | + = ~ -, starting with a letter or digit.',
    );
  }
  if (fields.retention && millis(fields.retention) > settings.retention) {
    const longest = formatDuration(settings.retention);
    throw invalidField(
      'retention',
      `Must be at most the installation's ${longest}, which HOOKYARD_RETENTION sets.`,
    );
  }
}

/** What Svix's API calls the tenant. */
export function svixNamesIn({ svix }: Changes<TenantFields>): string[] {
  return [svix?.id, svix?.uid].filter((name) => typeof name === 'string');
}

export function applicationExists(name: string): Refusal {
  return new Refusal(
    'conflict',
    'duplicate_application',
    `An application is called ${JSON.stringify(name)} already.`,
  );
}

export function assertNamesFree(
  id: string,
  fields: Changes<TenantFields>,
  holderOf: (name: string) => string | undefined,
): void {
  const taken = svixNamesIn(fields).find((name) => (holderOf(name) ?? id) !== id);
  if (taken !== undefined) throw applicationExists(taken);
}
