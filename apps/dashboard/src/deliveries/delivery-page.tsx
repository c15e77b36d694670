import { Button, Group, SimpleGrid, Stack } from '@mantine/core';
import { IconRefresh } from '@tabler/icons-react';
import type { ReactNode } from 'react';
import { useParams } from 'wouter';
import type { AttemptView, DeliveryDetail, DeliveryView, Timings } from '#contracts';
import { request } from '../api/client.js';
import { LIVE, useApi, useChange, type Subscription } from '../api/queries.js';
import { journeyPath } from '../session/paths.js';
import { useTenant } from '../session/session.js';
import { Code, PayloadPanel, RequestHead } from '../widgets/code.js';
import { Facts, LinkButton, Notice, Page, Panel, To } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Ago, Aside, Moment, Mono, Pill, Status } from '../widgets/marks.js';
import { DEAD_REASONS } from '../words/terms.js';
import { SubscriptionLink, useSubscriptions } from './delivery-rows.js';
import { ErasedNotice } from './erasure.js';

/** What the delivery is waiting for, or why it no longer is. */
function Standing({
  delivery,
  subscription,
}: {
  delivery: DeliveryDetail;
  subscription?: Subscription;
}): ReactNode {
  const { base } = useTenant();
  const { status, deadReason, blockedBy, nextAttemptAt, lastError } = delivery;
  if (status === 'succeeded' || status === 'sending') return null;
  if (deadReason === 'cancelled')
    return (
      <Notice tone="idle" title="This delivery was cancelled">
        That happens on request, by an erasure, or by its transformation.
      </Notice>
    );
  if (deadReason)
    return (
      <Notice tone="bad" title="This delivery was given up">
        {DEAD_REASONS[deadReason]} {lastError}
      </Notice>
    );
  if (subscription && (!subscription.enabled || ['pending', 'failed'].includes(subscription.verification))) {
    return (
      <Notice
        tone="warn"
        title={`Its subscription is ${subscription.enabled ? 'not verified' : 'disabled'}`}
        action={
          <LinkButton href={`${base}/subscriptions/${subscription.id}`}>Open the subscription</LinkButton>
        }
      >
        The delivery waits until that is mended.
      </Notice>
    );
  }
  if (blockedBy) {
    return (
      <Notice
        tone="busy"
        title="Waiting behind an earlier delivery"
        action={<LinkButton href={`${base}/deliveries/${blockedBy}`}>Open the earlier one</LinkButton>}
      >
        Events with the key <Mono>{delivery.key}</Mono> arrive in order, and <Mono>{blockedBy}</Mono> has not
        arrived yet.
      </Notice>
    );
  }
  if (!nextAttemptAt) return <Notice tone="idle" title="Waiting its turn" />;
  return (
    <Notice tone="warn" title="It will be retried">
      {lastError} The next attempt is due <Ago time={nextAttemptAt} />, at <Moment time={nextAttemptAt} />.
      {subscription?.ordered &&
        delivery.key &&
        ' Later events with its key wait until it arrives, or is cancelled.'}
    </Notice>
  );
}

function timingsInWords({ tokenMs, dnsMs, connectMs, tlsMs, waitMs }: Timings): string {
  const parts = Object.entries({ Token: tokenMs, DNS: dnsMs, Connecting: connectMs, TLS: tlsMs }).filter(
    ([, ms]) => ms > 0,
  );
  return [...parts, ['Waiting', waitMs] as const]
    .map(([name, ms]) => `${name} ${ms.toLocaleString()} ms`)
    .join(' · ');
}

function Attempt({
  number,
  of: { at, statusCode, durationMs, error, responseBody, requestMethod, requestUrl, requestHeaders, timings },
}: {
  number: number;
  of: AttemptView;
}): ReactNode {
  return (
    <Stack gap={6} role="group" aria-label={`Attempt ${number}`}>
      <Group gap="xs">
        <strong>Attempt {number}</strong>
        <Pill tone={error ? 'bad' : 'good'}>{statusCode ?? (error ? 'No reply' : 'Accepted')}</Pill>
        <Aside>
          <Moment time={at} /> · {durationMs.toLocaleString()} ms
        </Aside>
      </Group>
      {timings && <Aside>{timingsInWords(timings)}</Aside>}
      {error && <div>{error}</div>}
      {requestHeaders && (
        <details>
          <summary>Request headers</summary>
          <RequestHead
            label={`Request of attempt ${number}`}
            line={`${requestMethod} ${requestUrl ?? ''}`}
            headers={requestHeaders}
          />
        </details>
      )}
      {responseBody && <Code label={`Reply to attempt ${number}`} text={responseBody} />}
    </Stack>
  );
}

function Details({ delivery }: { delivery: DeliveryDetail }): ReactNode {
  const { base } = useTenant();
  const subscriptions = useSubscriptions();
  const { attempts, subscriptionId, eventId, key } = delivery;
  return (
    <>
      <Standing delivery={delivery} subscription={subscriptions?.find(({ id }) => id === subscriptionId)} />
      <SimpleGrid cols={{ base: 1, lg: 2 }} style={{ alignItems: 'start' }}>
        <Stack>
          <Panel title="Delivery">
            <Facts
              of={{
                Id: <Mono>{delivery.id}</Mono>,
                Subscription: <SubscriptionLink id={subscriptionId} among={subscriptions} />,
                Event: (
                  <To href={journeyPath(base, eventId)}>
                    <Mono>{eventId}</Mono>
                  </To>
                ),
                Key: key && <Mono>{key}</Mono>,
                Created: <Moment time={delivery.createdAt} />,
              }}
            />
          </Panel>
          <Panel title="Attempts">
            {attempts
              .map((attempt, index) => <Attempt key={attempt.id} number={index + 1} of={attempt} />)
              .reverse()}
            {attempts.length === 0 && <Aside>None has been made yet.</Aside>}
          </Panel>
        </Stack>
        {delivery.erased ? (
          <ErasedNotice />
        ) : (
          <PayloadPanel
            title={delivery.payloadTruncated ? 'The start of the payload' : 'Payload'}
            text={delivery.payload}
          />
        )}
      </SimpleGrid>
    </>
  );
}

export function DeliveryPage(): ReactNode {
  const { base, canEdit } = useTenant();
  const path = `${base}/deliveries/${useParams<{ id: string }>().id}`;
  const query = useApi<DeliveryDetail>(path, LIVE);
  const retry = useChange(() => request<DeliveryView>('POST', `${path}/retry`));
  const cancel = useChange(() => request<DeliveryView>('POST', `${path}/cancel`));
  const { data } = query;
  const buttons = data && canEdit && (
    <>
      {data.waitingFor && (
        <Button variant="default" loading={cancel.isPending} onClick={() => cancel.mutate()}>
          Cancel delivery
        </Button>
      )}
      <Button
        leftSection={<IconRefresh size={16} />}
        loading={retry.isPending}
        disabled={data.status === 'pending' || data.status === 'sending' || data.erased}
        onClick={() => retry.mutate()}
      >
        Retry
      </Button>
    </>
  );
  return (
    <Page
      title={data?.eventType ?? 'Delivery'}
      badge={data && <Status of={data.status} />}
      back={[`${base}/deliveries`, 'Deliveries']}
      actions={buttons}
    >
      {cancel.error && (
        <Notice tone="bad" title="It cannot be cancelled now">
          {cancel.error.message}
        </Notice>
      )}
      {retry.error && (
        <Notice tone="bad" title="It cannot be retried now">
          {retry.error.message}
        </Notice>
      )}
      {retry.data && retry.data.attemptCount === data?.attemptCount && (
        <Notice tone="busy" title="The retry is on its way" />
      )}
      <Loaded query={query}>{(delivery) => <Details delivery={delivery} />}</Loaded>
    </Page>
  );
}
