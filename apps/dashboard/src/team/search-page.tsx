import type { ReactNode } from 'react';
import type { Subscription } from '../api/queries.js';
import { AcrossTenants, useTenantColumn } from '../operator/across-tenants.js';
import { tenantPath } from '../session/session.js';
import { To } from '../widgets/layout.js';
import { Aside } from '../widgets/marks.js';
import { Health, nameOf, targetOf } from '../widgets/naming.js';

export function SearchPage(): ReactNode {
  return (
    <AcrossTenants<Subscription>
      title="Find subscriptions"
      noun="subscriptions"
      path="/subscriptions"
      lead="In all tenants: who sends to a host, or who still takes a type."
      filters={{ host: 'Host', eventType: 'Event type', dataVersion: 'Version', health: 'Health' }}
      options={{ health: ['healthy', 'degraded', 'unhealthy', 'disabled'] }}
      columns={[
        {
          label: 'Subscription',
          wide: true,
          cell: (row) => (
            <>
              <To href={`${tenantPath(row.tenant)}/subscriptions/${row.id}`} strong>
                {nameOf(row)}
              </To>
              <Aside>{row.name && targetOf(row)}</Aside>
            </>
          ),
        },
        useTenantColumn(),
        {
          label: 'Events',
          cell: ({ eventTypes }) => eventTypes.slice(0, 3).join(', ') + (eventTypes.length > 3 ? ', …' : ''),
        },
        { label: 'Health', cell: (row) => <Health of={row} /> },
      ]}
    />
  );
}
