import { NativeSelect } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Page as Listing } from '#contracts';
import { withQuery } from '../api/client.js';
import { SLOWLY, useApi } from '../api/queries.js';
import { tenantPath, useIdentity } from '../session/session.js';
import { FilterBar, filtersInWords, PeriodFilter, TextFilter, useAddress } from '../widgets/filters.js';
import { Empty, Page, To } from '../widgets/layout.js';
import { Mono } from '../widgets/marks.js';
import { LogPanel, Rows, type Column } from '../widgets/rows.js';

interface Props<Row> {
  title: string;
  lead: string;
  path: string;
  columns: (Column<Row> | false)[];
  /** Each further filter's label, by its parameter. */
  filters?: Record<string, string>;
  hasPeriod?: boolean; /** The values of those that have only a few. */
  options?: Record<string, string[]>; /** What its rows are, if not its title. */
  noun?: string;
  keyOf?: (row: Row) => string;
  actions?: ReactNode;
}

/** A page for a list that spans tenants. Its filters are in its address, under the API's names. A partner sees their own rows. */
export function AcrossTenants<Row extends object>({
  title,
  lead,
  path,
  columns,
  filters,
  hasPeriod,
  keyOf,
  actions,
  options,
  noun,
}: Props<Row>): ReactNode {
  const labels: Record<string, string> = { ...(!useIdentity().tenant && { tenant: 'Tenant' }), ...filters };
  const [address, change] = useAddress(...Object.keys(labels), ...(hasPeriod ? ['since', 'until'] : []));
  const query = useApi<Listing<Row>>(withQuery(path, address), SLOWLY);
  const filtered = filtersInWords(address);
  const empty = (
    <Empty title={filtered ? 'Nothing matches' : `No ${noun ?? title.toLowerCase()}`}>{filtered}</Empty>
  );
  return (
    <Page title={title} lead={lead} actions={actions}>
      <FilterBar>
        {Object.entries(labels).map(([name, label], place) => {
          const [value, choices] = [address[name]!, options?.[name]];
          const onChange = (chosen: string): void => change({ [name]: chosen });
          return choices ? (
            <NativeSelect
              key={name}
              label={label}
              data={[{ value: '', label: 'Any' }, ...choices]}
              value={value}
              onChange={({ target }) => onChange(target.value)}
            />
          ) : (
            <TextFilter
              key={name}
              search={place === 0}
              label={label}
              placeholder="Any"
              value={value}
              onChange={onChange}
            />
          );
        })}
        {hasPeriod && <PeriodFilter since={address.since!} until={address.until!} onChange={change} />}
      </FilterBar>
      <LogPanel query={query}>
        {(rows) => (
          <Rows
            label={title}
            rows={rows}
            keyOf={keyOf ?? ((row) => (row as { id: string }).id)}
            columns={columns}
            empty={empty}
          />
        )}
      </LogPanel>
    </Page>
  );
}

/** It is left out for a partner, who has only one. */
export function useTenantColumn<Row extends { tenant: string | null }>(): Column<Row> | false {
  const cell = ({ tenant }: Row): ReactNode =>
    tenant && (
      <To href={`${tenantPath(tenant)}/subscriptions`}>
        <Mono>{tenant}</Mono>
      </To>
    );
  return !useIdentity().tenant && { label: 'Tenant', cell };
}
