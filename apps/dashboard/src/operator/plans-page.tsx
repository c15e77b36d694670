import { Button, Group, TextInput } from '@mantine/core';
import { IconPlus } from '@tabler/icons-react';
import { useState, type ReactNode } from 'react';
import type { Plan } from '#directory';
import { useAll } from '../api/queries.js';
import { create, saveOver } from '../api/saving.js';
import { If } from '../session/session.js';
import { JsonInput } from '../widgets/code.js';
import { DeletionDialog, Editing, FormDialog, type Closable } from '../widgets/dialogs.js';
import { jsonField, listField, newName, numberField, useForm } from '../widgets/form.js';
import { Empty, Page, Panel } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Mono } from '../widgets/marks.js';
import { Rows, type Column } from '../widgets/rows.js';
import { editable } from '../words/json-text.js';

const pathOf = (name: string): string => `/plans/${encodeURIComponent(name)}`;

function PlanDialog({ plan, onClose }: Closable & { plan?: Plan }): ReactNode {
  const form = useForm(
    {
      name: plan?.name ?? '',
      eventTypes: plan?.eventTypes.join(', ') ?? '*',
      hide: editable(plan?.hide),
      maxSubscriptions: String(plan?.maxSubscriptions ?? ''),
    },
    ({ name, eventTypes, hide, maxSubscriptions }) => {
      const body = {
        eventTypes: listField(eventTypes) ?? [],
        hide: jsonField('hide', hide),
        maxSubscriptions: numberField(maxSubscriptions),
      };
      return plan
        ? saveOver(plan, 'PUT', pathOf(plan.name), body)
        : create(pathOf(newName('name', name)), body, 'name');
    },
    onClose,
  );
  return (
    <FormDialog title={plan ? `Edit ${plan.name}` : 'New plan'} form={form} submit="Save" onClose={onClose}>
      {!plan && <TextInput label="Name" placeholder="basic" data-autofocus {...form.text('name')} />}
      <TextInput
        label="Event types"
        description="Names, groups such as order.*, or * for all. A change also applies to what still waits."
        {...form.text('eventTypes')}
      />
      <JsonInput
        label="Hidden fields"
        description='Paths by type, such as {"order.*": ["customer.email"]}.'
        rows={6}
        {...form.text('hide')}
      />
      <TextInput
        label="Most subscriptions"
        inputMode="numeric"
        placeholder="The installation's limit"
        {...form.text('maxSubscriptions')}
      />
    </FormDialog>
  );
}

function PlanActions({ name }: { name: string }): ReactNode {
  const [dialog, setDialog] = useState<'Edit' | 'Delete'>();
  const close = (): void => setDialog(undefined);
  return (
    <Group gap="xs" wrap="nowrap" display="inline-flex">
      {(['Edit', 'Delete'] as const).map((action) => (
        <Button
          key={action}
          size="xs"
          variant="default"
          aria-label={`${action} ${name}`}
          onClick={() => setDialog(action)}
        >
          {action}
        </Button>
      ))}
      {dialog === 'Edit' && (
        <Editing<Plan> path={pathOf(name)} onClose={close}>
          {(stored) => <PlanDialog plan={stored} onClose={close} />}
        </Editing>
      )}
      {dialog === 'Delete' && (
        <DeletionDialog title={`Delete ${name}?`} path={pathOf(name)} onClose={close}>
          A plan can be deleted only while no tenant has it.
        </DeletionDialog>
      )}
    </Group>
  );
}

const COLUMNS: Column<Plan>[] = [
  { label: 'Plan', cell: ({ name }) => <strong>{name}</strong> },
  { label: 'Event types', wide: true, cell: ({ eventTypes }) => <Mono>{eventTypes.join(', ') || '–'}</Mono> },
  {
    label: 'Hidden fields',
    wide: true,
    cell: ({ hide }) => <Mono>{[...new Set(Object.values(hide).flat())].join(', ') || '–'}</Mono>,
  },
  {
    label: 'Actions',
    unlabelled: true,
    cell: ({ name }) => (
      <If may="configure all">
        <PlanActions name={name} />
      </If>
    ),
  },
];

export function PlansPage(): ReactNode {
  const [adding, setAdding] = useState(false);
  const empty = <Empty title="No plans yet">A tenant without a plan gets every type and field.</Empty>;
  return (
    <Page
      title="Plans"
      lead="Which event types a tenant may get, and which fields it never sees."
      actions={
        <If may="configure all">
          <Button leftSection={<IconPlus size={16} />} onClick={() => setAdding(true)}>
            New plan
          </Button>
        </If>
      }
    >
      <Panel flush>
        <Loaded query={useAll<Plan>('/plans')}>
          {(plans) => (
            <Rows label="Plans" rows={plans} keyOf={({ name }) => name} columns={COLUMNS} empty={empty} />
          )}
        </Loaded>
      </Panel>
      {adding && <PlanDialog onClose={() => setAdding(false)} />}
    </Page>
  );
}
