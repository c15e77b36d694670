import { Group } from '@mantine/core';
import type { ReactNode } from 'react';
import type { DeliveryView } from '#contracts';
import { useAll, type Subscription } from '../api/queries.js';
import { useTenant } from '../session/session.js';
import { To } from '../widgets/layout.js';
import { Ago, Aside, Mono, Pill } from '../widgets/marks.js';
import { nameOf } from '../widgets/naming.js';
import { Rows } from '../widgets/rows.js';
import { SelectBox, SelectionBar, useSelection } from './selection.js';
import { standingOf } from './standing.js';

export function useSubscriptions(): Subscription[] | undefined {
  return useAll<Subscription>(`${useTenant().base}/subscriptions`).data;
}

export function SubscriptionLink({
  id,
  among,
}: {
  id: string;
  among: Subscription[] | undefined;
}): ReactNode {
  const { base } = useTenant();
  const subscription = among?.find((each) => each.id === id);
  return (
    <To href={`${base}/subscriptions/${id}`}>
      {subscription ? nameOf(subscription) : among ? 'A deleted subscription' : id}
    </To>
  );
}

function responseOf({ lastStatusCode, lastError }: DeliveryView): string {
  return String(lastStatusCode ?? (lastError ? 'No reply' : '–'));
}

export function DeliveryStatus({ of }: { of: DeliveryView }): ReactNode {
  const { label, tone } = standingOf(of);
  return <Pill tone={tone}>{label}</Pill>;
}

function Why({ of }: { of: DeliveryView }): ReactNode {
  const { base } = useTenant();
  const { title, detail, link } = standingOf(of);
  if (of.deadReason) return detail;
  return link ? <To href={base + link[0]}>{title}</To> : <span title={detail}>{title}</span>;
}

interface Props {
  rows: DeliveryView[];
  /** Names the subscription in each row. */
  subscriptions?: Subscription[];
  empty: ReactNode;
}

export function DeliveryRows({ rows, subscriptions, empty }: Props): ReactNode {
  const { base, canEdit } = useTenant();
  const selection = useSelection(rows);
  return (
    <>
      {canEdit && <SelectionBar selection={selection} />}
      <Rows
        label="Deliveries"
        rows={rows}
        keyOf={(row) => row.id}
        empty={empty}
        columns={[
          {
            label: 'Event',
            cell: (row) => (
              <Group gap="sm" wrap="nowrap">
                {canEdit && <SelectBox of={row} selection={selection} />}
                <span className="name">
                  <To href={`${base}/deliveries/${row.id}`} strong>
                    {row.eventType}
                  </To>
                </span>
              </Group>
            ),
          },
          { label: 'Key', cell: (row) => <Mono>{row.key ?? (row.erased ? '(erased)' : '–')}</Mono> },
          !!subscriptions && {
            label: 'Subscription',
            cell: (row) => <SubscriptionLink id={row.subscriptionId} among={subscriptions} />,
          },
          {
            label: 'Status',
            cell: (row) => (
              <>
                <DeliveryStatus of={row} />
                <Aside>
                  <Why of={row} />
                </Aside>
              </>
            ),
          },
          {
            label: 'Response',
            cell: (row) => (
              <span className="nowrap" title={row.lastError ?? undefined}>
                {responseOf(row)}
              </span>
            ),
          },
          { label: 'Attempts', cell: (row) => row.attemptCount },
          { label: 'Time', cell: (row) => <Ago time={row.createdAt} /> },
        ]}
      />
    </>
  );
}
