import { Button, SimpleGrid } from '@mantine/core';
import { useQuery } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import type { EventView, Journey, JourneyLeg } from '#contracts';
import { counted } from '#values';
import { readText, request } from '../api/client.js';
import { LIVE, useApi } from '../api/queries.js';
import { DeliveryStatus } from '../deliveries/delivery-rows.js';
import { EraseButton, ErasedNotice } from '../deliveries/erasure.js';
import { standingOf } from '../deliveries/standing.js';
import { eventPath } from '../session/paths.js';
import { useIdentity, useTenant } from '../session/session.js';
import { ReplayDialog } from '../subscriptions/replays.js';
import { PayloadPanel } from '../widgets/code.js';
import { FormDialog } from '../widgets/dialogs.js';
import { useAddress } from '../widgets/filters.js';
import { useForm } from '../widgets/form.js';
import { Empty, Facts, LinkButton, Page, Panel, To } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Aside, Moment, Mono, Pill } from '../widgets/marks.js';
import { Rows } from '../widgets/rows.js';
import { dataTextOf } from '../words/json-text.js';

const OUTCOMES: Record<Exclude<JourneyLeg['outcome'], 'delivery'>, string> = {
  created_later: 'Created later',
  type_not_subscribed: 'Other event types',
  filtered_out: 'Filtered out',
  not_verified: 'Not verified',
  never_enabled: 'Not enabled',
  disabled_too_long: 'Disabled too long',
  test_for_another: 'A test',
  erased: 'Erased',
  not_in_plan: 'Not in the plan',
  scheduled: 'Scheduled',
  withdrawn: 'Withdrawn',
  of_a_child: "A child's event",
  downgrade_failed: 'The downgrade failed',
  not_in_log: 'Not in the log',
};

function Outcome({ leg: { outcome, delivery } }: { leg: JourneyLeg }): ReactNode {
  if (outcome === 'delivery') return <DeliveryStatus of={delivery!} />;
  return <Pill tone={outcome === 'filtered_out' ? 'busy' : 'idle'}>{OUTCOMES[outcome]}</Pill>;
}

function Explanation({ leg: { delivery, reason, replayable } }: { leg: JourneyLeg }): ReactNode {
  if (delivery) {
    const { title, detail } = standingOf(delivery);
    return detail ?? title ?? counted(delivery.attemptCount, 'attempt');
  }
  return (
    <>
      {reason}
      {replayable && <Aside>The subscription would get this event now.</Aside>}
    </>
  );
}

function Remedy({ leg, routedAt }: { leg: JourneyLeg; routedAt: string }): ReactNode {
  const { base, canEdit } = useTenant();
  const [replaying, setReplaying] = useState(false);
  const path = `${base}/subscriptions/${leg.subscriptionId}`;
  if (leg.delivery)
    return <LinkButton href={`${base}/deliveries/${leg.delivery.id}`}>See the delivery</LinkButton>;
  if (!canEdit) return null;
  if (leg.replayable) {
    return (
      <>
        <Button size="xs" onClick={() => setReplaying(true)}>
          Replay
        </Button>
        {replaying && <ReplayDialog path={path} missedAt={routedAt} onClose={() => setReplaying(false)} />}
      </>
    );
  }
  if (leg.outcome === 'filtered_out') return <LinkButton href={`${path}/edit`}>Edit the filter</LinkButton>;
  return (
    leg.outcome === 'type_not_subscribed' && <LinkButton href={`${path}/edit`}>Edit the types</LinkButton>
  );
}

function Legs({ path }: { path: string }): ReactNode {
  const { base } = useTenant();
  const subscription = ({ subscriptionId, name, url }: JourneyLeg): ReactNode => (
    <To href={`${base}/subscriptions/${subscriptionId}`} strong>
      {name || url || subscriptionId}
    </To>
  );
  return (
    <Panel title="Journey" flush>
      <Loaded query={useApi<Journey>(`${path}/journey`, LIVE)}>
        {({ subscriptions, routedAt }) => (
          <Rows
            label="Journey"
            rows={subscriptions}
            keyOf={(leg) => leg.subscriptionId}
            empty={<Empty title="There are no subscriptions">So this event was sent nowhere.</Empty>}
            columns={[
              { label: 'Subscription', cell: subscription },
              { label: 'Outcome', wide: true, cell: (leg) => <Outcome leg={leg} /> },
              { label: 'Why', wide: true, cell: (leg) => <Explanation leg={leg} /> },
              {
                label: 'What to do',
                unlabelled: true,
                cell: (leg) => <Remedy leg={leg} routedAt={routedAt} />,
              },
            ]}
          />
        )}
      </Loaded>
    </Panel>
  );
}

function WithdrawButton({ event, path }: { event: EventView; path: string }): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const form = useForm(
    {},
    () => request('POST', `${path}/cancel`),
    () => setOpen(false),
  );
  if (!useIdentity().permissions.includes('publish') || !event.deliverAt || event.withdrawn) return null;
  return (
    <>
      <Button variant="default" onClick={() => setOpen(true)}>
        Withdraw…
      </Button>
      {isOpen && (
        <FormDialog
          title="Withdraw this event?"
          form={form}
          submit="Withdraw"
          danger
          onClose={() => setOpen(false)}
        >
          This tenant will not get it. This cannot be undone.
        </FormDialog>
      )}
    </>
  );
}

export function JourneyPage(): ReactNode {
  const { base } = useTenant();
  const [{ id }] = useAddress('id');
  const path = eventPath(base, id);
  const queryFn = async (): Promise<EventView & { dataText: string }> => {
    if (!id) throw new Error('The address names no event. Open one from the list.');
    const text = await readText(path);
    return { ...(JSON.parse(text) as EventView), dataText: dataTextOf(text) };
  };
  // Someone may erase it meanwhile.
  const query = useQuery({ queryKey: [path, 'text'], queryFn, ...LIVE });
  return (
    <Page
      title={query.data ? [query.data.type, query.data.key].filter(Boolean).join(' · ') : 'Event'}
      lead="What became of this event, for each subscription as it was at the time."
      back={[`${base}/events`, 'Events']}
      actions={
        query.data && (
          <>
            <WithdrawButton event={query.data} path={path} />
            <EraseButton event={query.data} />
          </>
        )
      }
    >
      <Loaded query={query}>
        {(event) => (
          <>
            <Legs path={path} />
            <SimpleGrid cols={{ base: 1, lg: 2 }} style={{ alignItems: 'start' }}>
              <Panel title="Event">
                <Facts
                  of={{
                    Id: <Mono>{event.id}</Mono>,
                    Key: event.key && <Mono>{event.key}</Mono>,
                    Child: event.child,
                    Due: event.deliverAt && <Moment time={event.deliverAt} />,
                    Module: event.module,
                    Subject: event.subject,
                    'Data version': event.dataVersion,
                    Timestamp: <Mono>{event.timestamp}</Mono>,
                    Received: <Moment time={event.receivedAt} />,
                  }}
                />
              </Panel>
              {event.erased ? <ErasedNotice /> : <PayloadPanel title="Data" text={event.dataText} />}
            </SimpleGrid>
          </>
        )}
      </Loaded>
    </Page>
  );
}
