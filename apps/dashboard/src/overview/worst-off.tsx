import type { ReactNode } from 'react';
import type { SubscriptionInTrouble, TenantInTrouble } from '#contracts';
import { tenantPath } from '../session/session.js';
import { Empty, Panel, To } from '../widgets/layout.js';
import { Ago, Aside, Mono, Status } from '../widgets/marks.js';
import { Rows } from '../widgets/rows.js';

export function WorstTenants({ rows }: { rows: TenantInTrouble[] }): ReactNode {
  return (
    <Panel title="Tenants that are worst off" flush>
      <Rows
        label="Tenants that are worst off"
        rows={rows}
        keyOf={({ id }) => id}
        empty={<Empty title="Nobody is failing or late" />}
        columns={[
          {
            label: 'Tenant',
            cell: ({ id, name }) => (
              <To href={`${tenantPath(id)}/subscriptions`} strong>
                {name || id}
              </To>
            ),
          },
          { label: 'Failing', cell: (row) => row.failingSubscriptions.toLocaleString() },
          { label: 'Backlog', cell: (row) => row.backlog.toLocaleString() },
        ]}
      />
    </Panel>
  );
}

export function WorstSubscriptions({ rows }: { rows: SubscriptionInTrouble[] }): ReactNode {
  if (rows.length === 0) return null;
  return (
    <Panel title="Subscriptions that are worst off" flush>
      <Rows
        label="Subscriptions that are worst off"
        rows={rows}
        keyOf={({ id }) => id}
        empty={null}
        columns={[
          {
            label: 'Subscription',
            cell: ({ tenant, id, name, url, lastError }) => (
              <>
                <To href={`${tenantPath(tenant)}/subscriptions/${id}`} strong>
                  {name || url || id}
                </To>
                <Aside>{lastError}</Aside>
              </>
            ),
          },
          { label: 'Tenant', cell: ({ tenant }) => <Mono>{tenant}</Mono> },
          { label: 'Health', cell: ({ status }) => <Status of={status} /> },
          { label: 'Failures in a row', cell: (row) => row.consecutiveFailures.toLocaleString() },
          { label: 'Backlog', cell: (row) => row.backlog.toLocaleString() },
          { label: 'Oldest', cell: ({ oldestAt }) => <Ago time={oldestAt} /> },
        ]}
      />
    </Panel>
  );
}
