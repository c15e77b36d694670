import { Button, SimpleGrid, TextInput } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { JobView, OwedView } from '#contracts';
import { counted } from '#values';
import { completedJob } from '../api/jobs.js';
import { useChange, type Subscription } from '../api/queries.js';
import { useTenant } from '../session/session.js';
import { Dialog, FormDialog, type Closable } from '../widgets/dialogs.js';
import { useForm } from '../widgets/form.js';
import { Notice } from '../widgets/layout.js';
import { fromLocalInput } from '../words/time.js';

interface Props {
  subscription: Subscription;
  path: string;
}

function waitingInWords({ owed }: Subscription): string {
  return owed ? `${counted(owed.waiting, 'delivery waits', 'deliveries wait')} now. ` : '';
}

export function RetryAllDialog({ subscription, path, onClose }: Props & Closable): ReactNode {
  const jobs = `${useTenant().base}/jobs`;
  const form = useForm({}, () => completedJob(`${path}/retry-waiting`, jobs), onClose);
  return (
    <FormDialog title="Retry all that wait?" form={form} submit="Retry now" onClose={onClose}>
      {waitingInWords(subscription)}Each failed delivery is tried at once, and those that wait behind it
      follow in order.
    </FormDialog>
  );
}

export function CancelAllDialog({ subscription, path, onClose }: Props & Closable): ReactNode {
  const jobs = `${useTenant().base}/jobs`;
  const [job, setJob] = useState<JobView>();
  const form = useForm(
    { eventType: '', key: '', before: '' },
    ({ eventType, key, before }) =>
      completedJob<JobView>(`${path}/cancel-waiting`, jobs, {
        eventType: eventType.trim() || undefined,
        key: key.trim() || undefined,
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
      <div>
        {waitingInWords(subscription)}All are cancelled, unless you narrow them below. Only a replay of
        cancelled deliveries brings them back.
      </div>
      <SimpleGrid cols={{ base: 1, sm: 2 }}>
        <TextInput label="Only this event type" placeholder="Any" {...form.text('eventType')} />
        <TextInput label="Only this key" placeholder="Any" {...form.text('key')} />
      </SimpleGrid>
      <TextInput label="Only those created before" type="datetime-local" {...form.text('before')} />
    </FormDialog>
  );
}

function owedInWords({ givenUp, waiting, skipped }: OwedView): string {
  const parts = [
    givenUp > 0 && `${givenUp.toLocaleString()} given up`,
    skipped > 0 && `${skipped.toLocaleString()} skipped`,
    waiting > 0 && `${waiting.toLocaleString()} waiting`,
  ];
  return parts.filter(Boolean).join(', ');
}

/** Shows what the subscription is owed, for as long as it would not be sent by itself. */
export function Recovery({
  subscription: { enabled, health, owed },
  path,
  canEdit,
  isScriptsFault,
}: Props & { canEdit: boolean; isScriptsFault: boolean }): ReactNode {
  const jobs = `${useTenant().base}/jobs`;
  const recover = useChange(() => completedJob<JobView>(`${path}/recover`, jobs));
  const isStuck = !!owed?.waiting && (!enabled || !!health?.consecutiveFailures);
  if (!owed || (owed.givenUp + owed.skipped === 0 && !isStuck && !recover.isPending)) {
    const left = owed?.waiting
      ? `${counted(owed.waiting, 'delivery is', 'deliveries are')} on the way`
      : 'nothing is owed';
    return (
      recover.isSuccess &&
      owed && (
        <Notice
          tone={owed.waiting ? 'busy' : 'good'}
          title={`${owed.waiting ? 'Recovering' : 'Recovered'}: ${left}`}
        />
      )
    );
  }
  const button = canEdit && (
    <Button size="xs" loading={recover.isPending} onClick={() => recover.mutate()}>
      Recover
    </Button>
  );
  return (
    <Notice
      tone={recover.error ? 'bad' : 'busy'}
      title={`Not yet received: ${owedInWords(owed)}`}
      action={button}
    >
      {recover.error?.message ??
        `Once the ${isScriptsFault ? 'script' : 'receiver'} is mended, Recover ${enabled ? '' : 'enables the subscription and '}sends these in order. It leaves out what was cancelled.`}
    </Notice>
  );
}
