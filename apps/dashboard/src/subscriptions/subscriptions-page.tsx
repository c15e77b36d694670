import { Button, Switch } from '@mantine/core';
import { IconPlus } from '@tabler/icons-react';
import { useState, type ReactNode } from 'react';
import { Link } from 'wouter';
import { SLOWLY, useAll, type Subscription } from '../api/queries.js';
import { useTenant } from '../session/session.js';
import { Empty, Page, Panel, To } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Ago, Aside, Mono } from '../widgets/marks.js';
import { Rows, type Column } from '../widgets/rows.js';
import { Health, nameOf, targetOf } from '../widgets/naming.js';
import { useAddress } from '../widgets/filters.js';
import { DeletedSubscriptions, useMayListDeleted } from './deleted.js';
import { FirstWebhook } from './first/first-webhook.js';

const TYPES_SHOWN = 2;

function Types({ of }: { of: string[] }): ReactNode {
  return (
    <>
      {of.slice(0, TYPES_SHOWN).map((type) => (
        <div key={type}>{type === '*' ? 'All events' : <Mono>{type}</Mono>}</div>
      ))}
      {of.length > TYPES_SHOWN && <Aside>and {of.length - TYPES_SHOWN} more</Aside>}
    </>
  );
}

export function SubscriptionsPage(): ReactNode {
  const { base, canEdit } = useTenant();
  const query = useAll<Subscription>(`${base}/subscriptions`, SLOWLY);
  // The guide stays while it is being followed, though the list is then no longer empty.
  const [isGuided, setGuided] = useState(false);
  const [{ deleted }, change] = useAddress('deleted');
  const mayListDeleted = useMayListDeleted();
  const columns: Column<Subscription>[] = [
    {
      label: 'Subscription',
      cell: (row) => (
        <>
          <To href={`${base}/subscriptions/${row.id}`} strong>
            {nameOf(row)}
          </To>
          {row.name && <Aside>{targetOf(row)}</Aside>}
        </>
      ),
    },
    { label: 'Event types', wide: true, cell: (row) => <Types of={row.eventTypes} /> },
    { label: 'Health', cell: (row) => <Health of={row} /> },
    { label: 'Deliveries', cell: (row) => row.health?.deliveryCount.toLocaleString() ?? '–' },
    { label: 'Last success', cell: (row) => <Ago time={row.health?.lastSuccessAt} /> },
    { label: 'Last failure', cell: (row) => <Ago time={row.health?.lastFailureAt} /> },
    { label: 'Created', cell: (row) => <Ago time={row.createdAt} /> },
  ];
  const create = canEdit && (
    <Button component={Link} href={`${base}/subscriptions/new`} leftSection={<IconPlus size={16} />}>
      New subscription
    </Button>
  );
  const empty = (
    <Empty title="No subscriptions yet">
      A subscription is a URL of yours, and the events that you want sent to it.
    </Empty>
  );
  return (
    <Page
      title="Subscriptions"
      lead="Where your events are sent."
      actions={
        <>
          {mayListDeleted && (
            <Switch
              label="Show deleted ones"
              checked={!!deleted}
              onChange={() => change({ deleted: deleted ? '' : 'true' })}
            />
          )}
          {create}
        </>
      }
    >
      <Panel flush>
        <Loaded query={query}>
          {(rows) => (
            <Rows label="Subscriptions" rows={rows} keyOf={(row) => row.id} columns={columns} empty={empty} />
          )}
        </Loaded>
      </Panel>
      {deleted && <DeletedSubscriptions />}
      {canEdit && (isGuided || query.data?.length === 0) && <FirstWebhook onStart={() => setGuided(true)} />}
    </Page>
  );
}
