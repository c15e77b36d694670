import { Button, NativeSelect, Switch } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import { Link } from 'wouter';
import type { DeliveryStatus, DeliveryView, Page as Listing } from '#contracts';
import { withQuery } from '../api/client.js';
import { LIVE, useApi } from '../api/queries.js';
import { useTenant } from '../session/session.js';
import {
  FilterBar,
  filtersInWords,
  PeriodFilter,
  Search,
  TextFilter,
  useAddress,
} from '../widgets/filters.js';
import { Empty, Page } from '../widgets/layout.js';
import { nameOf } from '../widgets/naming.js';
import { LogPanel } from '../widgets/rows.js';
import { DeliveryRows, useSubscriptions } from './delivery-rows.js';

const ANY = { value: '', label: 'Any' };
const STATUSES: Record<DeliveryStatus, string> = {
  succeeded: 'Succeeded',
  failed: 'Failed, to be retried',
  dead: 'Given up or cancelled',
  pending: 'Waiting',
  sending: 'Sending',
};

export function DeliveriesPage(): ReactNode {
  const { base } = useTenant();
  const [address, change] = useAddress('q', 'status', 'eventType', 'subscriptionId', 'since', 'until');
  const [live, setLive] = useState(true);
  const query = useApi<Listing<DeliveryView>>(withQuery(`${base}/deliveries`, address), live ? LIVE : {});
  const subscriptions = useSubscriptions() ?? [];

  const { q, subscriptionId, eventType, since, until } = address;
  const names = new Map(subscriptions.map((each) => [each.id, nameOf(each)]));
  if (subscriptionId && !names.has(subscriptionId)) names.set(subscriptionId, subscriptionId);
  const filters = filtersInWords(address);
  const empty = filters ? (
    <Empty title="No delivery matches">
      {filters}{' '}
      {(q || eventType) &&
        !address.status &&
        'An event that no subscription wanted has no delivery. Its journey says why.'}
      <br />
      <Button
        mt="sm"
        variant="default"
        component={Link}
        href={withQuery(`${base}/events`, { q, type: eventType, since, until })}
      >
        Look among the events
      </Button>
    </Empty>
  ) : (
    <Empty title="No deliveries yet">They appear here as soon as an event matches a subscription.</Empty>
  );
  return (
    <Page
      title="Deliveries"
      lead="What was sent, and what is still owed."
      actions={<Switch label="Live" checked={live} onChange={({ target }) => setLive(target.checked)} />}
    >
      <FilterBar>
        <Search placeholder="Any id you saw, a key or a subject" />
        <NativeSelect
          label="Status"
          value={address.status}
          onChange={({ target }) => change({ status: target.value })}
          data={[ANY, ...Object.entries(STATUSES).map(([value, label]) => ({ value, label }))]}
        />
        <NativeSelect
          label="Subscription"
          value={subscriptionId}
          onChange={({ target }) => change({ subscriptionId: target.value })}
          data={[ANY, ...[...names].map(([value, label]) => ({ value, label }))]}
        />
        <TextFilter
          label="Event type"
          placeholder="Any"
          value={eventType}
          onChange={(eventType) => change({ eventType })}
        />
        <PeriodFilter since={address.since} until={address.until} onChange={change} />
      </FilterBar>
      <LogPanel query={query}>
        {(rows) => <DeliveryRows rows={rows} subscriptions={subscriptions} empty={empty} />}
      </LogPanel>
    </Page>
  );
}
