import type { Page, Subscription } from '#client';
import type { Installation } from '../measure.js';
import { EVENT_TYPE } from '../workload.js';

const A_TENANT = 100;

/** Each tenant's first subscription is made through the API. The others are copies of its stored event. */
const COPY = `
  INSERT INTO subscriptions.stream_events (kind, id, tenant, version, type, format, data, actor, at)
  SELECT kind, 'sub_' || left(md5(id || n), 20), tenant, version, type, format,
    (data::jsonb || jsonb_build_object('number', n, 'url', (data::jsonb ->> 'url') || '/' || n))::text, actor, at
  FROM subscriptions.stream_events, generate_series(2, ${A_TENANT}) n WHERE kind = 'subscription' AND tenant = ANY ($1)`;

/** Gives other tenants this many subscriptions, to the type that is measured. No event is published for them. */
export async function addBystanders({ product, receiver }: Installation, count: number): Promise<void> {
  const tenants = Array.from({ length: Math.ceil(count / A_TENANT) }, (_, n) => `bystander-${n}`);
  for (const tenant of tenants) {
    await product.callTenants('PUT', tenant, {});
    await product.callTenants('POST', `${tenant}/subscriptions`, {
      url: receiver.url(tenant),
      eventTypes: [EVENT_TYPE],
      filter: { region: tenant },
    });
  }
  await product.sql(COPY, [tenants]);
  await product.run('rebuild');
  const { data } = await product.callTenants<Page<Subscription>>(
    'GET',
    `${tenants.at(-1)}/subscriptions?limit=${A_TENANT}`,
  );
  if (data.length !== A_TENANT)
    throw new Error(`A tenant has ${data.length} subscriptions after the rebuild.`);
}
