import type { ReactNode } from 'react';
import type { AuditEntry } from '#contracts';
import { AcrossTenants, useTenantColumn } from '../operator/across-tenants.js';
import { Ago, Aside, Pill } from '../widgets/marks.js';

const KINDS: Record<AuditEntry['actor']['kind'], string> = {
  admin: 'The admin key',
  operator: 'An operator key',
  user: 'An operator',
  key: 'An API key',
  portal: 'A portal link',
  system: 'The system',
  unknown: 'Someone unknown',
};

export function AuditPage(): ReactNode {
  return (
    <AcrossTenants<AuditEntry>
      title="Audit log"
      noun="entries"
      path="/audit"
      lead="Who changed, read or exported what, and who was refused."
      filters={{ actor: 'Who', action: 'Action' }}
      hasPeriod
      columns={[
        {
          label: 'Action',
          wide: true,
          cell: ({ action, target }) => (
            <>
              <strong>{action}</strong>
              <Aside>{target}</Aside>
            </>
          ),
        },
        {
          label: 'Who',
          cell: ({ actor: { kind, id, name } }) => (
            <>
              {name ?? KINDS[kind]}
              <Aside>{id?.includes('_') && id}</Aside>
            </>
          ),
        },
        useTenantColumn(),
        {
          label: 'Outcome',
          cell: ({ outcome }) => <Pill tone={outcome === 'succeeded' ? 'good' : 'bad'}>{outcome}</Pill>,
        },
        { label: 'When', cell: ({ at }) => <Ago time={at} /> },
      ]}
    />
  );
}
