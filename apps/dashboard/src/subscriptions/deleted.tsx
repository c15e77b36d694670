import type { ReactNode } from 'react';
import type { AuditEntry, DeliveryView, HistoryEntry, Page as Listing } from '#contracts';
import { withQuery } from '../api/client.js';
import { useApi } from '../api/queries.js';
import { DeliveryRows } from '../deliveries/delivery-rows.js';
import { useIdentity, useMay, useTenant } from '../session/session.js';
import { useAddress } from '../widgets/filters.js';
import { Empty, Notice, Panel, To } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Ago, Moment } from '../widgets/marks.js';
import { LogPanel, Rows } from '../widgets/rows.js';
import { actorInWords } from '../words/terms.js';
import { History } from './history.js';

/** What is left of a subscription that the API no longer has. */
export function DeletedSubscription({ id }: { id: string }): ReactNode {
  const { base } = useTenant();
  const path = `${base}/subscriptions/${id}`;
  const [{ cursor }] = useAddress();
  const deliveries = useApi<Listing<DeliveryView>>(
    withQuery(`${base}/deliveries`, { subscriptionId: id, cursor }),
  );
  return (
    <Loaded query={useApi<Listing<HistoryEntry>>(`${path}/history?limit=1`)}>
      {({ data: [last] }) => (
        <>
          <Notice tone="idle" title="This subscription was deleted">
            That was at <Moment time={last!.at} />, by {actorInWords(last!.actor, last!.actorName)}. Its log
            and its history stay.
          </Notice>
          <LogPanel query={deliveries}>
            {(rows) => <DeliveryRows rows={rows} empty={<Empty title="It has no deliveries in the log" />} />}
          </LogPanel>
          <History path={path} />
        </>
      )}
    </Loaded>
  );
}

/** They are found in the audit log. */
export function useMayListDeleted(): boolean {
  const [{ tenant }, may] = [useIdentity(), useMay()];
  return !!tenant || may('admin');
}

function LastName({ path, id }: { path: string; id: string }): ReactNode {
  const { data } = useApi<Listing<HistoryEntry>>(`${path}/history?limit=100`);
  const last = (field: string): string | undefined =>
    data?.data.find(({ changes }) => field in changes)?.changes[field] as string | undefined;
  return <To href={path}>{last('name') || last('url') || id}</To>;
}

export function DeletedSubscriptions(): ReactNode {
  const { id: tenant, base } = useTenant();
  const query = useApi<Listing<AuditEntry>>(
    withQuery('/audit', { tenant, action: 'subscription.deleted', limit: 25 }),
  );
  return (
    <Panel title="Deleted lately" flush>
      <Loaded query={query}>
        {({ data }) => (
          <Rows
            label="Deleted subscriptions"
            rows={data.filter(({ outcome }) => outcome === 'succeeded')}
            keyOf={({ id }) => id}
            empty={<Empty title="None was deleted" />}
            columns={[
              {
                label: 'Subscription',
                cell: ({ target }) => <LastName path={`${base}/subscriptions/${target}`} id={target!} />,
              },
              { label: 'By', cell: ({ actor }) => actorInWords(actor.id ?? actor.kind, actor.name) },
              { label: 'Deleted', cell: ({ at }) => <Ago time={at} /> },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}
