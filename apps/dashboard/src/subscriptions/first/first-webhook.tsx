import { Button, Group, Stack, TextInput } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { TestResult } from '#contracts';
import { request } from '../../api/client.js';
import { useChange, useDialects, type Subscription } from '../../api/queries.js';
import { useTenant } from '../../session/session.js';
import { Code, CopyButton } from '../../widgets/code.js';
import { Form, useForm } from '../../widgets/form.js';
import { LinkButton, Notice, Panel } from '../../widgets/layout.js';
import { Aside, Mono } from '../../widgets/marks.js';
import { sampleReceiver } from './sample-receiver.js';

type Created = Subscription & { secret: string };

function AddEndpoint({ onCreated }: { onCreated: (created: Created) => void }): ReactNode {
  const { base } = useTenant();
  const form = useForm(
    { url: '' },
    ({ url }) => request<Created>('POST', `${base}/subscriptions`, { url: url.trim(), eventTypes: ['*'] }),
    onCreated,
  );
  return (
    <Form form={form} submit="Add the endpoint">
      <TextInput
        label="Your endpoint's URL"
        description="It gets every event for now. You can narrow that later."
        type="url"
        placeholder="https://example.com/webhooks"
        {...form.text('url')}
      />
    </Form>
  );
}

function CheckSignatures({ created }: { created: Created }): ReactNode {
  const dialect = useDialects().data?.find(({ name }) => name === created.dialect);
  const [signature, sample] = [dialect?.signature, dialect && sampleReceiver(dialect)];
  return (
    <>
      <Group gap="xs" align="flex-end" wrap="nowrap">
        <TextInput
          label="Signing secret"
          description="Copy it now: it is shown only once."
          value={created.secret}
          readOnly
          flex={1}
          className="mono-input"
        />
        <CopyButton text={created.secret} size="sm" />
      </Group>
      {signature && (
        <div>
          The header <Mono>{signature.header}</Mono> holds the HMAC-{signature.algorithm.toUpperCase()} of{' '}
          <Mono>{signature.content}</Mono>, in {signature.encoding}. Refuse any request in which it is wrong.
        </div>
      )}
      {sample && (
        <Stack gap={6}>
          <Group justify="space-between">
            <Aside>
              This receiver does so. Save it, and run <Mono>SECRET=… node receiver.mjs</Mono>
            </Aside>
            <CopyButton text={sample} />
          </Group>
          <Code label="Sample receiver" text={sample} />
        </Stack>
      )}
      {dialect && dialect.handshake !== 'none' && (
        <Notice tone="busy" title="There is a handshake too">
          Your receiver must also answer the {dialect.handshake} handshake. The subscription's page shows how
          that went.
        </Notice>
      )}
    </>
  );
}

function SendTest({ created }: { created: Created }): ReactNode {
  const { base } = useTenant();
  const path = `${base}/subscriptions/${created.id}`;
  const {
    data: result,
    error,
    isPending,
    mutate,
  } = useChange(() => request<TestResult>('POST', `${path}/test`, {}));
  if (result?.ok) {
    return (
      <Notice
        tone="good"
        title="Your first webhook has arrived"
        action={
          <>
            <LinkButton href={`${base}/deliveries/${result.deliveryId}`}>See what was sent</LinkButton>
            <LinkButton href={`${path}/edit`}>Choose your events</LinkButton>
          </>
        }
      >
        Your receiver answered {result.statusCode} in {result.durationMs} ms.
      </Notice>
    );
  }
  return (
    <>
      {(result ?? error) && (
        <Notice tone="bad" title="The test failed">
          {result?.error ?? error?.message}{' '}
          {result?.statusCode === 401 && 'Check that it has the whole secret.'}
        </Notice>
      )}
      <Button loading={isPending} onClick={() => mutate()}>
        Send a signed test
      </Button>
    </>
  );
}

/** From no subscription to a webhook whose signature the receiver has checked. */
export function FirstWebhook({ onStart }: { onStart: () => void }): ReactNode {
  const [created, setCreated] = useState<Created>();
  const start = (made: Created): void => {
    onStart();
    setCreated(made);
  };
  return (
    <>
      <Panel title="1. Say where your webhooks go">
        {created ? <Mono>{created.url}</Mono> : <AddEndpoint onCreated={start} />}
      </Panel>
      <Panel title="2. Check their signatures">
        {created ? (
          <CheckSignatures created={created} />
        ) : (
          <Aside>You get a secret, and a receiver to start from.</Aside>
        )}
      </Panel>
      <Panel title="3. Receive the first one">
        {created ? <SendTest created={created} /> : <Aside>A test shows that it all works.</Aside>}
      </Panel>
    </>
  );
}
