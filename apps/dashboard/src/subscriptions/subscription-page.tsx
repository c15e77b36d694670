import { Button, SimpleGrid } from '@mantine/core';
import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { useParams } from 'wouter';
import type { DeliveryView, Page as Listing } from '#contracts';
import { retriesInWords } from '#dialects';
import { counted, stringifyJson } from '#values';
import { Problem, request, withQuery } from '../api/client.js';
import { LIVE, useApi, useChange, useDialects, type Subscription } from '../api/queries.js';
import { DeliveryRows } from '../deliveries/delivery-rows.js';
import { isScriptError } from '../deliveries/standing.js';
import { useTenant } from '../session/session.js';
import { Code } from '../widgets/code.js';
import { Empty, Facts, LinkButton, Notice, Page, Panel, To } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Ago, Moment, Mono } from '../widgets/marks.js';
import { Health, nameOf, targetOf } from '../widgets/naming.js';
import { spelledOut } from '../words/time.js';
import { Actions } from './actions.js';
import { Activity } from './activity.js';
import { DeletedSubscription } from './deleted.js';
import { PullSample } from './first/pull-sample.js';
import { Sample } from './first/sample.js';
import { History } from './history.js';
import { Recovery } from './recovery.js';
import { Replays } from './replays.js';
import { Sunsets, useVersions } from './versions.js';

interface Props {
  subscription: Subscription;
  path: string;
}

/** Why nothing is being sent, and what to do about it. */
function Trouble({ subscription, path, isScriptsFault }: Props & { isScriptsFault: boolean }): ReactNode {
  const { canEdit } = useTenant();
  const { enabled, disabledReason, verification, verificationError, health, retry } = subscription;
  // Any update starts a failed handshake again.
  const revive = useChange(() => request('PATCH', path, { enabled: true }));
  const button = (label: string): ReactNode =>
    canEdit && (
      <Button size="xs" loading={revive.isPending} onClick={() => revive.mutate()}>
        {label}
      </Button>
    );
  const edit =
    canEdit &&
    (isScriptsFault ? (
      <LinkButton href={`${path}/transform`}>Open the script</LinkButton>
    ) : (
      <LinkButton href={`${path}/edit`}>Change the {subscription.url ? 'URL' : 'destination'}</LinkButton>
    ));
  return (
    <>
      {revive.error && (
        <Notice tone="bad" title="That did not work">
          {revive.error.message}
        </Notice>
      )}
      {!enabled && (
        <Notice tone="warn" title="This subscription is disabled" action={button('Enable')}>
          {disabledReason} Check the receiver with a test, then enable it. Deliveries that wait are then sent
          in order; they are given up after {spelledOut(retry.maxAge)}.
        </Notice>
      )}
      {verification === 'pending' && (
        <Notice tone="busy" title="The URL is being verified">
          The {subscription.dialect} dialect sends no event before the receiver has answered its handshake
          request.
        </Notice>
      )}
      {verification === 'failed' && (
        <Notice
          tone="bad"
          title="The URL did not pass its handshake"
          action={enabled && button('Verify again')}
        >
          {verificationError} No event is sent until it does. Make the receiver answer the{' '}
          {subscription.dialect} handshake, then verify again.
        </Notice>
      )}
      {health?.unconfirmedEmails && (
        <Notice tone="warn" title="Some addresses get no alerts yet">
          A link to confirm was mailed to {health.unconfirmedEmails.join(', ')}.
        </Notice>
      )}
      {enabled && health?.paced && (
        <Notice tone="busy" title="Requests are being paced">
          The receiver has asked for a wait
          {health.pacedUntil && (
            <>
              , which ends at <Moment time={health.pacedUntil} />
            </>
          )}
          . Requests go at the rate that it takes, and waiting uses up no attempts.
        </Notice>
      )}
      {enabled && health?.consumerAbsent && (
        <Notice tone="bad" title="Nobody is pulling its webhooks">
          They wait, and are given up after {spelledOut(retry.maxAge)}. Start its consumer.
        </Notice>
      )}
      {enabled && health?.status === 'unhealthy' && !health.consumerAbsent && (
        <Notice
          tone="bad"
          title={`The last ${counted(health.consecutiveFailures, 'attempt')} failed`}
          action={edit}
        >
          {isScriptsFault
            ? 'Its transformation fails, so nothing reaches the receiver.'
            : "Open a failed delivery below to see the receiver's answer."}{' '}
          The subscription is disabled if this lasts for {spelledOut(subscription.disableAfter.duration)} and{' '}
          {counted(subscription.disableAfter.failures, 'attempt')}.
        </Notice>
      )}
    </>
  );
}

function Settings({ subscription }: Props): ReactNode {
  const { id, description, eventTypes, filter, signed, headers, retry, rateLimit, batch, metadata } =
    subscription;
  const { publicKey, auth, tls, transform } = subscription;
  const dialect = useDialects().data?.find(({ name }) => name === subscription.dialect);
  const versions = useVersions(subscription);
  const inherited = dialect?.retry.schedule.join() === retry.schedule.join();
  return (
    <Panel title="Settings">
      <Facts
        of={{
          Id: <Mono>{id}</Mono>,
          'Also known as': subscription.externalId && <Mono>{subscription.externalId}</Mono>,
          Description: description,
          'Event types': <Mono>{eventTypes.join(', ')}</Mono>,
          Filter: filter ? <Code label="Filter" text={stringifyJson(filter)} json /> : 'None',
          Versions: versions.map(([{ name }, { dataVersion }]) => `${name}: ${dataVersion}`).join(', '),
          'Child accounts': subscription.includeChildren && 'Included',
          Dialect: subscription.dialect,
          Method: subscription.method !== 'POST' && subscription.method,
          Signing: signed ? (publicKey ? 'ed25519' : 'On') : 'Off',
          'Public key': signed && publicKey && <Mono>{publicKey}</Mono>,
          Authentication:
            auth && (auth.type === 'basic' ? `Basic, as ${auth.username}` : `OAuth2, as ${auth.clientId}`),
          TLS: [tls?.ca && 'Its own authority', tls?.clientCertificate && 'A client certificate']
            .filter(Boolean)
            .join('. '),
          Transformation: transform && <Code label="Transformation" text={transform} />,
          Headers: Object.keys(headers).join(', '),
          Retries: retriesInWords({ ...retry, from: inherited ? dialect.retry.from : 'previous' }),
          Timeout: subscription.timeout,
          Order: subscription.ordered ? 'Events with the same key arrive in order' : 'Not kept',
          Coalescing:
            subscription.coalesce && 'Of those that wait with one key and type, only the latest is sent',
          Limits: `${counted(subscription.maxInFlight, 'request')} at once${rateLimit ? `, ${rateLimit} a second` : ''}`,
          Batches: batch && `Up to ${counted(batch.maxEvents, 'event')}`,
          'Alerts go to': subscription.alertEmails && (subscription.alertEmails.join(', ') || 'Nobody'),
          Metadata: metadata && <Code label="Metadata" text={stringifyJson(metadata)} json />,
          'Last success': <Ago time={subscription.health?.lastSuccessAt} />,
          Created: <Moment time={subscription.createdAt} />,
        }}
      />
    </Panel>
  );
}

function RecentDeliveries({
  subscription,
  query,
}: {
  subscription: Subscription;
  query: UseQueryResult<Listing<DeliveryView>>;
}): ReactNode {
  const { base } = useTenant();

  const all = <To href={withQuery(`${base}/deliveries`, { subscriptionId: subscription.id })}>See all</To>;
  const empty = <Empty title="Nothing has been sent yet">Matching events appear here as they happen.</Empty>;
  return (
    <Panel title="Recent deliveries" aside={all} flush>
      <Loaded query={query}>{({ data }) => <DeliveryRows rows={data} empty={empty} />}</Loaded>
    </Panel>
  );
}

const isGone = (error: Error | null): boolean => error instanceof Problem && error.status === 404;

export function SubscriptionPage(): ReactNode {
  const { base, canEdit } = useTenant();
  const { id } = useParams<{ id: string }>();
  const path = `${base}/subscriptions/${id}`;
  const query = useApi<Subscription>(path, {
    refetchInterval: ({ state }) => !isGone(state.error) && LIVE.refetchInterval,
  });
  const { data } = query;
  const recent = useApi<Listing<DeliveryView>>(`${path}/deliveries?limit=20`, {
    ...LIVE,
    enabled: !!data && !query.error,
  });
  const isScriptsFault = isScriptError(recent.data?.data.find(({ lastError }) => lastError)?.lastError);
  if (isGone(query.error))
    return (
      <Page title="Subscription" back={[`${base}/subscriptions`, 'Subscriptions']}>
        <DeletedSubscription id={id} />
      </Page>
    );
  return (
    <Page
      title={data ? nameOf(data) : 'Subscription'}
      badge={data && <Health of={data} />}
      lead={data?.name && targetOf(data)}
      back={[`${base}/subscriptions`, 'Subscriptions']}
      actions={data && canEdit && <Actions subscription={data} path={path} />}
    >
      <Loaded query={query}>
        {(subscription) => (
          <>
            <Trouble subscription={subscription} path={path} isScriptsFault={isScriptsFault} />
            <Sunsets subscription={subscription} path={path} canEdit={canEdit} />
            <Recovery
              subscription={subscription}
              path={path}
              canEdit={canEdit}
              isScriptsFault={isScriptsFault}
            />{' '}
            <Replays path={path} />
            <Activity path={path} />
            <RecentDeliveries subscription={subscription} query={recent} />
            <SimpleGrid cols={{ base: 1, lg: 2 }} style={{ alignItems: 'start' }}>
              <Settings subscription={subscription} path={path} />
              <History path={path} />
            </SimpleGrid>
            {subscription.destination?.type === 'pull' && (
              <Panel title="Pulling its webhooks">
                <PullSample of={subscription} />
              </Panel>
            )}
            {subscription.url && subscription.signed && !subscription.publicKey && (
              <Panel title="Checking its signatures">
                <details>
                  <summary>A sample receiver</summary>
                  <Sample dialect={subscription.dialect} />
                </details>
              </Panel>
            )}
          </>
        )}
      </Loaded>
    </Page>
  );
}
