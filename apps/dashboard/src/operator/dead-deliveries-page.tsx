import type { ReactNode } from 'react';
import type { DeliveryView, InTenant } from '#contracts';
import { tenantPath } from '../session/session.js';
import { To } from '../widgets/layout.js';
import { Ago, Aside } from '../widgets/marks.js';
import { standingOf } from '../deliveries/standing.js';
import { AcrossTenants, useTenantColumn } from './across-tenants.js';

export function DeadDeliveriesPage(): ReactNode {
  return (
    <AcrossTenants<DeliveryView & InTenant>
      title="Dead deliveries"
      path="/dead-deliveries"
      lead="Given up, across all tenants. Open one to retry it, or replay its subscription."
      columns={[
        {
          label: 'Event',
          cell: (row) => (
            <>
              <To href={`${tenantPath(row.tenant)}/deliveries/${row.id}`} strong>
                {row.eventType}
              </To>
              <Aside>{row.key}</Aside>
            </>
          ),
        },
        {
          label: 'Why',
          wide: true,
          cell: (row) => standingOf(row).detail,
        },
        useTenantColumn(),
        { label: 'Attempts', cell: (row) => row.attemptCount },
        { label: 'Given up', cell: (row) => <Ago time={row.updatedAt} /> },
      ]}
    />
  );
}
