import type { ReactNode } from 'react';
import type { Page as Listing } from '#contracts';
import { withQuery } from '../api/client.js';
import { SLOWLY, useApi } from '../api/queries.js';
import { FilterBar, TextFilter, useAddress } from '../widgets/filters.js';
import { Empty, Page } from '../widgets/layout.js';
import { LogPanel, Rows, type Column } from '../widgets/rows.js';

interface Props<Row> {
  title: string;
  lead: string;
  path: string;
  columns: Column<Row>[];
  byTopic?: boolean;
  actions?: ReactNode;
}

/** A page for one of the operator's logs, which can be narrowed to a tenant. */
export function AcrossTenants<Row extends { id: string }>({
  title,
  lead,
  path,
  columns,
  byTopic,
  actions,
}: Props<Row>): ReactNode {
  const [address, change] = useAddress('tenant', 'topic');
  const query = useApi<Listing<Row>>(
    withQuery(path, { ...address, topic: byTopic ? address.topic : null }),
    SLOWLY,
  );
  const empty = (
    <Empty title={`No ${title.toLowerCase()}`}>
      {address.tenant && 'The id of the tenant must match exactly.'}
    </Empty>
  );
  return (
    <Page title={title} lead={lead} actions={actions}>
      <FilterBar>
        <TextFilter
          search
          label="Tenant"
          placeholder="Any"
          value={address.tenant}
          onChange={(tenant) => change({ tenant })}
        />
        {byTopic && (
          <TextFilter
            label="Topic"
            placeholder="Any"
            value={address.topic}
            onChange={(topic) => change({ topic })}
          />
        )}
      </FilterBar>
      <LogPanel query={query}>
        {(rows) => <Rows label={title} rows={rows} keyOf={({ id }) => id} columns={columns} empty={empty} />}
      </LogPanel>
    </Page>
  );
}
