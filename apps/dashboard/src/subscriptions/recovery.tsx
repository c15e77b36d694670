import { Button, SimpleGrid, TextInput } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import { MINUTE } from '#durations';
import type { JobView } from '#rpc';
import { request } from '../api/client.js';
import { completedJob } from '../api/jobs.js';
import { useChange, type Subscription } from '../api/queries.js';
import { useTenant } from '../session/session.js';
import { Dialog, FormDialog, type Closable } from '../widgets/dialogs.js';
import { useForm } from '../widgets/form.js';
import { Notice } from '../widgets/layout.js';
import { counted, fromLocalInput } from '../words/time.js';

interface Props {
  subscription: Subscription;
  path: string;
}

export function RetryAllDialog({ path, onClose }: Props & Closable): ReactNode {
  const jobs = `${useTenant().base}/jobs`;
  const form = useForm({}, () => completedJob(`${path}/retry-waiting`, jobs), onClose);
  return (
    <FormDialog title="Retry all that wait?" form={form} submit="Retry now" onClose={onClose}>
      Each failed delivery is tried at once, and those that wait behind it follow in order.
    </FormDialog>
  );
}

export function CancelAllDialog({ path, onClose }: Props & Closable): ReactNode {
  const jobs = `${useTenant().base}/jobs`;
  const [job, setJob] = useState<JobView>();
  const form = useForm(
    { eventType: '', key: '', before: '' },
    ({ eventType, key, before }) =>
      completedJob<JobView>(`${path}/cancel-waiting`, jobs, {
        eventType: eventType.trim() || undefined,
        key: key || undefined,
        before: fromLocalInput(before) || undefined,
      }),
    setJob,
  );
  if (job) {
    return (
      <Dialog title="Cancel all that wait" onClose={onClose}>
        <Notice
          tone="good"
          title={`${counted(job.deliveries, 'delivery', 'deliveries')} cancelled`}
          action={<Button onClick={onClose}>Done</Button>}
        />
      </Dialog>
    );
  }
  return (
    <FormDialog
      title="Cancel all that wait"
      form={form}
      submit="Cancel them"
      dismiss="Keep them"
      danger
      onClose={onClose}
    >
      <div>They end as dead, and are not sent. A replay of dead deliveries brings them back.</div>
      <SimpleGrid cols={{ base: 1, sm: 2 }}>
        <TextInput label="Only this event type" placeholder="Any" {...form.text('eventType')} />
        <TextInput label="Only this key" placeholder="Any" {...form.text('key')} />
      </SimpleGrid>
      <TextInput label="Only those created before" type="datetime-local" {...form.text('before')} />
    </FormDialog>
  );
}

/** After an outage: enables the subscription, retries what waits, and replays what was given up since its last success. */
export function Recovery({
  subscription: { enabled, health, createdAt, verification },
  path,
}: Props): ReactNode {
  const jobs = `${useTenant().base}/jobs`;
  const recover = useChange(async () => {
    const since = new Date(Date.parse(health?.lastSuccessAt ?? createdAt) - MINUTE).toISOString();
    if (!enabled) await request('PATCH', path, { enabled: true });
    await request('POST', `${path}/replay`, { since, only: 'given_up' });
    return completedJob<JobView>(`${path}/retry-waiting`, jobs);
  });
  const isFailing = !!health?.consecutiveFailures && verification !== 'pending' && verification !== 'failed';
  if (!isFailing && !recover.isPending)
    return recover.isSuccess && <Notice tone="good" title="Recovered: what was owed is on its way" />;
  const button = (
    <Button size="xs" loading={recover.isPending} onClick={() => recover.mutate()}>
      Recover
    </Button>
  );
  return (
    <Notice tone={recover.error ? 'bad' : 'busy'} title="Is the receiver mended?" action={button}>
      {recover.error?.message ??
        `Recover ${enabled ? '' : 'enables the subscription, '}sends all that waits now and in order, and sends again what was given up since the last success.`}
    </Notice>
  );
}
