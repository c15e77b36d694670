import { Button, Group, SimpleGrid, Stack } from '@mantine/core';
import { IconRefresh } from '@tabler/icons-react';
import type { ReactNode } from 'react';
import { useParams } from 'wouter';
import type { AttemptView, DeliveryDetail, DeliveryView, Timings } from '#contracts';
import { request } from '../api/client.js';
import { LIVE, useApi, useChange } from '../api/queries.js';
import { journeyPath } from '../session/paths.js';
import { useTenant } from '../session/session.js';
import { Code, PayloadPanel, RequestHead } from '../widgets/code.js';
import { Facts, LinkButton, Notice, Page, Panel, To } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Aside, Moment, Mono, Pill } from '../widgets/marks.js';

import { DeliveryStatus, SubscriptionLink, useSubscriptions } from './delivery-rows.js';
import { ErasedNotice } from './erasure.js';
import { standingOf } from './standing.js';

function StandingNotice({
  delivery,
  isOrdered,
}: {
  delivery: DeliveryDetail;
  isOrdered?: boolean;
}): ReactNode {
  const { base } = useTenant();
  const { tone, title, detail, link } = standingOf(delivery);
  const holdsKey = isOrdered && delivery.key && delivery.waitingFor === 'retry';
  return (
    title && (
      <Notice
        tone={tone}
        title={title}
        action={link && <LinkButton href={base + link[0]}>{link[1]}</LinkButton>}
      >
        {detail}
        {holdsKey && ' Later events with its key wait until it arrives, or is cancelled.'}
      </Notice>
    )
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

function Attempt({ number, of }: { number: number; of: AttemptView }): ReactNode {
  const { at, statusCode, durationMs, error, timings, requestMethod, requestHeaders, requestBody } = of;
  const requestUrl = of.requestUrl ?? of.subscriptionUrl;
  const target = requestUrl === 'pull' ? 'Pulled' : [requestMethod, requestUrl].filter(Boolean).join(' ');
  const { responseHeaders, responseBody, responseTruncated, batched } = of;
  return (
    <Stack gap={6} role="group" aria-label={`Attempt ${number}`}>
      <Group gap="xs">
        <strong>Attempt {number}</strong>
        <Pill tone={error ? 'bad' : 'good'}>
          {statusCode ??
            (error ? (requestMethod && requestUrl !== 'pull' ? 'No reply' : 'Not accepted') : 'Accepted')}
        </Pill>
        <Aside>
          <Moment time={at} /> · {durationMs.toLocaleString()} ms
        </Aside>
      </Group>
      {requestUrl && <Mono>{target}</Mono>}
      {batched && <Aside>It went in a batch. The payload shown is this delivery's share of it.</Aside>}
      {timings && <Aside>{timingsInWords(timings)}</Aside>}
      {error && <div>{error}</div>}
      {requestHeaders && (
        <details>
          <summary>Request headers</summary>
          <RequestHead label={`Request of attempt ${number}`} line={target} headers={requestHeaders} />
        </details>
      )}
      {requestBody !== null && (
        <details>
          <summary>Its body, which was not the payload shown</summary>
          <Code label={`Body of attempt ${number}`} text={requestBody} />
        </details>
      )}
      {responseHeaders && (
        <details>
          <summary>Reply headers</summary>
          <RequestHead
            label={`Reply headers of attempt ${number}`}
            line={String(statusCode)}
            headers={responseHeaders}
          />
        </details>
      )}
      {responseBody && <Code label={`Reply to attempt ${number}`} text={responseBody} />}
      {responseTruncated && <Aside>Only the start of the reply is kept.</Aside>}
      {statusCode && !error && <Aside>The headers of a successful reply are not kept.</Aside>}
    </Stack>
  );
}

function Details({ delivery }: { delivery: DeliveryDetail }): ReactNode {
  const { base } = useTenant();
  const subscriptions = useSubscriptions();
  const { attempts, subscriptionId, eventId, key } = delivery;
  return (
    <>
      <StandingNotice
        delivery={delivery}
        isOrdered={subscriptions?.find(({ id }) => id === subscriptionId)?.ordered}
      />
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
      badge={data && <DeliveryStatus of={data} />}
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
