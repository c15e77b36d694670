import type { ReactNode } from 'react';
import type { Usage } from '#contracts';
import { readText, withQuery } from '../api/client.js';
import { AcrossTenants, useTenantColumn } from '../operator/across-tenants.js';
import { DownloadButton } from '../widgets/download.js';
import { useAddress } from '../widgets/filters.js';

const COUNTS = {
  Events: 'events',
  Deliveries: 'deliveries',
  Attempts: 'attempts',
  'Bytes sent': 'bytes',
} as const;

export function UsagePage(): ReactNode {
  const [{ tenant, since, until }] = useAddress('tenant', 'since', 'until');
  const read = async (): Promise<string[]> => [
    await readText(withQuery('/usage', { tenant, since, until, format: 'csv' })),
  ];
  return (
    <AcrossTenants<Usage>
      title="Usage"
      path="/usage"
      lead="For each day in UTC. It is kept after the log is gone."
      hasPeriod
      keyOf={(row) => `${row.day} ${row.tenant}`}
      actions={
        <DownloadButton file="usage.csv" read={read}>
          Download as CSV
        </DownloadButton>
      }
      columns={[
        { label: 'Day', cell: ({ day }) => <strong>{day}</strong> },
        useTenantColumn(),
        ...Object.entries(COUNTS).map(([label, name]) => ({
          label,
          cell: (row: Usage) => row[name].toLocaleString(),
        })),
      ]}
    />
  );
}
