/* Alerts hold a partner's words, and a partner chooses where they go. So each address is first asked whether it wants them. */
import { Database } from '#postgres';

/** Of a tenant's mails that wait, or were sent in the last hour. */
export const MOST_MAILS = 1000;

/** In `mails`, in place of an alert. */
export interface Question {
  kind: 'confirm';
  token: string;
}

export function isConfirmed(tenant: string, address: string): string {
  return `EXISTS (SELECT FROM delivery.addresses a WHERE a.tenant = ${tenant} AND a.address = lower(${address}) AND confirmed_at IS NOT NULL)`;
}

/** Queues a question to each of the `given` tenants and addresses that has had none. Its time is $1. */
export function askEach(given: string): string {
  return `
    WITH given AS (SELECT DISTINCT ON (tenant, lower(address)) tenant, address FROM (${given}) g), asked AS (
      INSERT INTO delivery.addresses (asked_at, tenant, address, token)
      SELECT $1, tenant, lower(address), replace(gen_random_uuid()::text || gen_random_uuid(), '-', '') FROM given g
      WHERE NOT EXISTS (SELECT FROM delivery.addresses a WHERE a.tenant = g.tenant AND a.address = lower(g.address))
        AND (SELECT count(*) FROM delivery.mails m WHERE m.tenant = g.tenant AND m.alert ->> 'kind' = 'confirm') < ${MOST_MAILS}
      ON CONFLICT DO NOTHING RETURNING *
    )
    INSERT INTO delivery.mails (id, created_at, due_at, tenant, recipients, alert)
    SELECT 'confirm_' || md5(token), $1, $1, a.tenant, ARRAY[g.address], jsonb_build_object('kind', 'confirm', 'token', token)
    FROM asked a JOIN given g ON g.tenant = a.tenant AND lower(g.address) = a.address`;
}

export async function confirmedAmong(
  database: Database,
  tenant: string,
  addresses: string[],
): Promise<Set<string>> {
  if (addresses.length === 0) return new Set();
  const query = `SELECT address FROM unnest($2::text[]) g(address) WHERE ${isConfirmed('$1', 'g.address')}`;
  return new Set(
    (await database.rows<{ address: string }>(query, [tenant, addresses])).map(({ address }) => address),
  );
}
