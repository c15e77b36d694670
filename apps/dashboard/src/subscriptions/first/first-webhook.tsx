import { Button, Group, TextInput } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { TestResult } from '#contracts';
import { request } from '../../api/client.js';
import { polled } from '../../api/jobs.js';
import { useChange, type Subscription } from '../../api/queries.js';
import { useTenant } from '../../session/session.js';
import { CopyButton } from '../../widgets/code.js';
import { Form, useForm } from '../../widgets/form.js';
import { LinkButton, Notice, Panel } from '../../widgets/layout.js';
import { Aside, Mono } from '../../widgets/marks.js';
import { targetOf } from '../../widgets/naming.js';
import { targetIn, type Target } from '../form/draft.js';
import { TargetFields } from '../form/target-fields.js';
import { PullSample } from './pull-sample.js';
import { Sample } from './sample.js';

type Created = Subscription & { secret: string };

const BLANK: Target = { url: '', module: '', destination: {} };

function AddEndpoint({ onCreated }: { onCreated: (created: Created) => void }): ReactNode {
  const { base } = useTenant();
  const form = useForm(
    BLANK,
    (target) => request<Created>('POST', `${base}/subscriptions`, { ...targetIn(target), eventTypes: ['*'] }),
    onCreated,
  );
  return (
    <Form form={form} submit="Add the endpoint">
      <TargetFields form={form}>
        <TextInput
          label="Your endpoint's URL"
          description="It gets every event for now. You can narrow that later."
          type="url"
          placeholder="https://example.com/webhooks"
          {...form.text('url')}
        />
      </TargetFields>
    </Form>
  );
}

function CheckSignatures({ created }: { created: Created }): ReactNode {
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
      {!created.module && (
        <Sample
          dialect={created.dialect}
          isServer={!created.destination || created.destination.type === 'pull'}
        />
      )}
      {created.destination?.type === 'pull' && <PullSample of={created} />}
    </>
  );
}

/** A handshake that was tried before the receiver ran has failed. Any update starts it again. */
async function verifyAndTest(path: string): Promise<TestResult> {
  const read = (): Promise<Subscription> => request('GET', path);
  if (['pending', 'failed'].includes((await read()).verification)) {
    await request('PATCH', path, {});
    const { verificationError } = await polled(read, ({ verification }) => verification !== 'pending');
    if (verificationError) throw new Error(`The handshake failed. ${verificationError}`);
  }
  return request('POST', `${path}/test`, {});
}

function SendTest({ created }: { created: Created }): ReactNode {
  const { base } = useTenant();
  const path = `${base}/subscriptions/${created.id}`;
  const { data: result, error, isPending, mutate } = useChange(() => verifyAndTest(path));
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
        Your receiver {result.statusCode ? `answered ${result.statusCode}` : 'took it'} in {result.durationMs}{' '}
        ms.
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
        {created ? <Mono>{targetOf(created)}</Mono> : <AddEndpoint onCreated={start} />}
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
