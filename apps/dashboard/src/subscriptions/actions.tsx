import { Button, Menu, NativeSelect, TextInput } from '@mantine/core';
import { IconChevronDown } from '@tabler/icons-react';
import { useRef, useState, type ReactNode } from 'react';
import { Link, useLocation } from 'wouter';
import type { RotatedSecret, TestResult } from '#contracts';
import { matchesType } from '#filter';
import { request } from '../api/client.js';
import { useCatalog, useDialects, type Subscription } from '../api/queries.js';
import { useTenant } from '../session/session.js';
import { DeletionDialog, FormDialog, SecretDialog, type Closable } from '../widgets/dialogs.js';
import { useForm } from '../widgets/form.js';
import { Notice, To } from '../widgets/layout.js';
import { nameOf } from '../widgets/naming.js';
import { spelledOut } from '../words/time.js';
import { CancelAllDialog, RetryAllDialog } from './recovery.js';
import { ReplayDialog } from './replays.js';

interface Props {
  subscription: Subscription;
  path: string;
}

const OVERLAPS = [
  { value: '24h', label: 'For 24 hours' },
  { value: '1h', label: 'For 1 hour' },
  { value: '7d', label: 'For 7 days' },
  { value: '0s', label: 'Not at all: it has leaked' },
];

function TestDialog({ subscription, path, onClose }: Props & Closable): ReactNode {
  const { base } = useTenant();
  const [result, setResult] = useState<TestResult>();
  const send = (body: object): Promise<TestResult> => {
    setResult(undefined);
    return request('POST', `${path}/test`, body);
  };
  const form = useForm({ eventType: 'webhook.test' }, send, setResult);
  const { eventTypes } = subscription;
  const listed = (useCatalog().data ?? [])
    .map(({ name }) => name)
    .filter((name) => eventTypes.some((pattern) => matchesType(pattern, name)));
  const types = new Set([
    'webhook.test',
    ...listed.sort(),
    ...eventTypes.filter((type) => !type.endsWith('*')),
  ]);
  return (
    <FormDialog title="Send a test" form={form} submit="Send" onClose={onClose}>
      <NativeSelect
        label="Event type"
        description="Sent once, with the catalog's example. It skips the filter and does not affect health."
        data={[...types]}
        {...form.text('eventType')}
      />
      {result && (
        <Notice
          tone={result.ok ? 'good' : 'bad'}
          title={result.ok ? 'The test arrived' : 'The test failed'}
          action={<To href={`${base}/deliveries/${result.deliveryId}`}>See the delivery</To>}
        >
          {result.error ??
            `The receiver answered${result.statusCode ? ` ${result.statusCode}` : ''} in ${result.durationMs} ms.`}
        </Notice>
      )}
    </FormDialog>
  );
}

function RotationDialog({ subscription, path, onClose }: Props & Closable): ReactNode {
  const [rotated, setRotated] = useState<RotatedSecret>();
  const dialect = useDialects().data?.find(({ name }) => name === subscription.dialect);
  const hasOneSignature = dialect?.signature?.separator === null;
  const form = useForm(
    { overlap: '24h', secret: '' },
    ({ overlap, secret }) =>
      request<RotatedSecret>('POST', `${path}/rotate-secret`, {
        overlap: hasOneSignature ? '0s' : overlap,
        secret: secret || undefined,
      }),
    setRotated,
  );

  if (rotated) {
    return (
      <SecretDialog
        title="The secret is rotated"
        label={rotated.publicKey ? 'Public key' : 'Signing secret'}
        secret={rotated.publicKey ?? rotated.secret}
        onClose={onClose}
      >
        Give it to your receiver.
      </SecretDialog>
    );
  }
  return (
    <FormDialog title="Rotate the secret" form={form} submit="Rotate" onClose={onClose}>
      {hasOneSignature ? (
        <Notice tone="warn" title="The old secret stops at once">
          Requests in the {dialect.name} dialect carry one signature. Those that your receiver refuses
          meanwhile are retried.
        </Notice>
      ) : (
        <NativeSelect
          label="Keep signing with the old secret too"
          data={OVERLAPS}
          {...form.text('overlap')}
        />
      )}
      <TextInput
        label="New secret"
        description="Leave it blank to have one generated."
        autoComplete="off"
        {...form.text('secret')}
      />
    </FormDialog>
  );
}

function SwitchDialog({ subscription, path, onClose }: Props & Closable): ReactNode {
  const form = useForm({ enabled: !subscription.enabled }, (body) => request('PATCH', path, body), onClose);
  const verb = form.values.enabled ? 'Enable' : 'Disable';
  return (
    <FormDialog title={`${verb} ${nameOf(subscription)}?`} form={form} submit={verb} onClose={onClose}>
      {form.values.enabled
        ? 'The deliveries that have been waiting are sent at once, in order.'
        : `Nothing is sent while it is disabled. Its deliveries wait, for ${spelledOut(subscription.retry.maxAge)} at most.`}
    </FormDialog>
  );
}

function DeleteDialog({ subscription, path, onClose }: Props & Closable): ReactNode {
  const { base } = useTenant();
  const [, navigate] = useLocation();
  return (
    <DeletionDialog
      title={`Delete ${nameOf(subscription)}?`}
      path={path}
      onClose={onClose}
      onGone={() => navigate(`${base}/subscriptions`)}
    >
      Deliveries that are still waiting are given up. The log stays. This cannot be undone.
    </DeletionDialog>
  );
}

const DIALOGS = {
  test: TestDialog,
  rotate: RotationDialog,
  replay: ReplayDialog,
  retryAll: RetryAllDialog,
  cancelAll: CancelAllDialog,
  switch: SwitchDialog,
  delete: DeleteDialog,
};

export function Actions(props: Props): ReactNode {
  const [open, setOpen] = useState<keyof typeof DIALOGS>();
  const more = useRef<HTMLButtonElement>(null);
  const Open = open && DIALOGS[open];
  // A menu's item is gone when its dialog closes, so the focus has to come back to the menu's button.
  const choose = (dialog: keyof typeof DIALOGS) => () => {
    more.current?.focus();
    setOpen(dialog);
  };
  return (
    <>
      <Button variant="default" onClick={() => setOpen('test')}>
        Send a test
      </Button>
      <Button variant="default" component={Link} href={`${props.path}/edit`}>
        Edit
      </Button>
      <Menu position="bottom-end" withInitialFocusPlaceholder={false}>
        <Menu.Target>
          <Button ref={more} variant="default" rightSection={<IconChevronDown size={16} />}>
            More
          </Button>
        </Menu.Target>
        <Menu.Dropdown>
          {!props.subscription.module && (
            <Menu.Item component={Link} href={`${props.path}/transform`}>
              Transform requests
            </Menu.Item>
          )}
          <Menu.Item onClick={choose('replay')}>Replay events</Menu.Item>
          <Menu.Item onClick={choose('retryAll')}>Retry all that wait</Menu.Item>
          <Menu.Item onClick={choose('cancelAll')}>Cancel all that wait</Menu.Item>
          <Menu.Item onClick={choose('rotate')}>Rotate the secret</Menu.Item>
          <Menu.Item onClick={choose('switch')}>
            {props.subscription.enabled ? 'Disable' : 'Enable'}
          </Menu.Item>
          <Menu.Item onClick={choose('delete')} c="var(--bad)">
            Delete
          </Menu.Item>
        </Menu.Dropdown>
      </Menu>
      {Open && <Open {...props} onClose={() => setOpen(undefined)} />}
    </>
  );
}
