import { Button, NativeSelect, Switch, TextInput } from '@mantine/core';
import { IconPlus } from '@tabler/icons-react';
import { useState, type ReactNode } from 'react';
import type { TenantView } from '#contracts';
import type { Plan } from '#directory';
import { useAll, useDialects } from '../api/queries.js';
import { create, saveOver } from '../api/saving.js';
import { If, tenantPath } from '../session/session.js';
import { JsonInput } from '../widgets/code.js';
import { FormDialog, type Closable } from '../widgets/dialogs.js';
import { FilterBar, Search, useAddress } from '../widgets/filters.js';
import { jsonField, listField, newName, numberField, useForm } from '../widgets/form.js';
import { Empty, LinkButton, Page, Panel, To } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Ago, Mono, Pill } from '../widgets/marks.js';
import { Pager, Rows, type Column } from '../widgets/rows.js';
import { editable } from '../words/json-text.js';
import { ExportAllButton, ImportPartnersDialog } from './moving.js';

const PAGE_SIZE = 50;

export function Enabled({ of }: { of: TenantView }): ReactNode {
  return <Pill tone={of.enabled ? 'good' : 'idle'}>{of.enabled ? 'Enabled' : 'Disabled'}</Pill>;
}

export function TenantDialog({
  tenant,

  onClose,
}: Closable & { tenant?: TenantView }): ReactNode {
  const dialects = useDialects().data?.map(({ name }) => name) ?? [];
  const plans = useAll<Plan>('/plans').data?.map(({ name }) => name) ?? [];
  const form = useForm(
    {
      tenant: tenant?.id ?? '',
      name: tenant?.name ?? '',
      dialect: tenant?.dialect ?? '',
      plan: tenant?.plan ?? '',
      parent: tenant?.parent ?? '',
      labels: Object.keys(tenant?.labels ?? {}).length > 0 ? editable(tenant!.labels) : '',
      maxSubscriptions: String(tenant?.maxSubscriptions ?? ''),
      retention: tenant?.retention ?? '',
      alertEmails: tenant?.alertEmails.join(', ') ?? '',
      enabled: tenant?.enabled ?? true,
    },
    (values) => {
      const path = tenantPath(encodeURIComponent(newName('tenant', values.tenant)));
      const body = {
        name: values.name.trim() || null,
        dialect: values.dialect || null,
        plan: values.plan || null,
        parent: values.parent.trim() || null,
        labels: jsonField('labels', values.labels),
        maxSubscriptions: numberField(values.maxSubscriptions),
        retention: values.retention.trim() || null,
        alertEmails: listField(values.alertEmails),
        enabled: values.enabled,
      };
      return tenant ? saveOver(tenant, 'PUT', path, body) : create(path, body, 'tenant');
    },
    onClose,
  );
  return (
    <FormDialog
      title={tenant ? `Edit ${tenant.id}` : 'New tenant'}
      form={form}
      submit="Save"
      onClose={onClose}
    >
      {!tenant && (
        <TextInput
          label="Id"
          description="As producers name it in events."
          data-autofocus
          {...form.text('tenant')}
        />
      )}
      <TextInput label="Name" {...form.text('name')} />
      <NativeSelect
        label="Dialect of new subscriptions"
        data={[{ value: '', label: 'Default' }, ...dialects]}
        {...form.text('dialect')}
      />
      <NativeSelect
        label="Plan"
        data={[{ value: '', label: 'None: every type and field' }, ...plans]}
        {...form.text('plan')}
      />
      <TextInput
        label="Parent"
        description="The id of a tenant that may also get its events."
        {...form.text('parent')}
      />
      <JsonInput
        label="Labels"
        description='Events can be published to all tenants with a label, such as {"region": "eu"}.'
        rows={3}
        {...form.text('labels')}
      />
      <TextInput
        label="Most subscriptions"
        inputMode="numeric"
        placeholder="The installation's limit"
        {...form.text('maxSubscriptions')}
      />
      <TextInput
        label="Retention"
        description="How long its log is kept, such as 7d."
        placeholder="The installation's"
        {...form.text('retention')}
      />
      <TextInput
        label="Alerts go to"
        description="Up to five mail addresses, for subscriptions that have none of their own. Each is asked to confirm."
        {...form.text('alertEmails')}
      />
      <Switch label="Webhooks are enabled" {...form.flag('enabled')} />
    </FormDialog>
  );
}

const COLUMNS: Column<TenantView>[] = [
  {
    label: 'Tenant',
    cell: ({ id, name }) => (
      <To href={`${tenantPath(id)}/subscriptions`} strong>
        {name || id}
      </To>
    ),
  },
  { label: 'Id', wide: true, cell: ({ id }) => <Mono>{id}</Mono> },
  { label: 'Webhooks', cell: (tenant) => <Enabled of={tenant} /> },
  { label: 'Plan', cell: ({ plan }) => plan ?? '–' },
  { label: 'Dialect', cell: ({ dialect }) => dialect ?? '–' },
  { label: 'Created', cell: ({ createdAt }) => <Ago time={createdAt} /> },
  {
    label: 'Access',
    unlabelled: true,
    cell: ({ id }) => <LinkButton href={`${tenantPath(id)}/access`}>Settings and access</LinkButton>,
  },
];

export function TenantsPage(): ReactNode {
  const query = useAll<TenantView>('/tenants');
  const [{ q, cursor }, change] = useAddress('q');
  const [adding, setAdding] = useState(false);
  const [importing, setImporting] = useState(false);
  const found = (query.data ?? []).filter(({ id, name }) =>
    `${id} ${name ?? ''}`.toLowerCase().includes(q.toLowerCase()),
  );
  const end = (Number(cursor) || 0) + PAGE_SIZE;
  const empty = q ? (
    <Empty title="No tenant matches" />
  ) : (
    <Empty title="No tenants yet">A tenant is one customer, store or partner of yours.</Empty>
  );
  return (
    <Page
      title="Tenants"
      lead="The customers, stores and partners that can subscribe."
      actions={
        <>
          <If may="admin all">
            <ExportAllButton />
            <Button variant="default" onClick={() => setImporting(true)}>
              Import…
            </Button>
          </If>
          <If may="configure all">
            <Button leftSection={<IconPlus size={16} />} onClick={() => setAdding(true)}>
              New tenant
            </Button>
          </If>
        </>
      }
    >
      <FilterBar>
        <Search placeholder="Name or id" />
      </FilterBar>
      <Panel flush>
        <Loaded query={query}>
          {() => (
            <Rows
              label="Tenants"
              rows={found.slice(end - PAGE_SIZE, end)}
              keyOf={({ id }) => id}
              columns={COLUMNS}
              empty={empty}
            />
          )}
        </Loaded>
      </Panel>
      <Pager
        cursor={cursor}
        next={found.length > end ? String(end) : null}
        onChange={(cursor) => change({ cursor })}
      />
      {importing && <ImportPartnersDialog onClose={() => setImporting(false)} />}
      {adding && <TenantDialog onClose={() => setAdding(false)} />}
    </Page>
  );
}
