import { Group, Progress, Radio, SimpleGrid, Stack, TextInput } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Page, ReplayScope, ReplayView } from '#contracts';
import { DAY, invalidField } from '#values';
import { request } from '../api/client.js';
import { LIVE, useApi } from '../api/queries.js';
import { FormDialog, type Closable } from '../widgets/dialogs.js';
import { useForm } from '../widgets/form.js';
import { Panel } from '../widgets/layout.js';
import { Ago, Aside, Pill } from '../widgets/marks.js';
import { counted, fromLocalInput, fullTime, toLocalInput } from '../words/time.js';

const SCOPES: Record<Exclude<ReplayScope, 'given_up'>, { label: string; description: string }> = {
  dead: { label: 'Dead deliveries', description: 'Those that were given up, and not cancelled.' },
  cancelled: { label: 'Cancelled deliveries', description: 'No other choice sends these.' },
  missing: { label: 'Missing events', description: 'Those that match now, and never had a delivery.' },
  all: { label: 'All events', description: 'Those that already arrived are sent again too.' },
};

interface DialogProps extends Closable {
  path: string;
  /** The time of an event that the subscription missed. */
  missedAt?: string;
}

export function ReplayDialog({ path, missedAt, onClose }: DialogProps): ReactNode {
  const since = toLocalInput(missedAt ?? new Date(Date.now() - DAY).toISOString());
  const form = useForm(
    { since, until: '', only: missedAt ? 'missing' : 'dead' },
    ({ since, until, only }) => {
      if (!since) throw invalidField('since', 'Choose a date and a time.');
      return request('POST', `${path}/replay`, {
        since: fromLocalInput(since),
        until: fromLocalInput(until) || undefined,
        only,
      });
    },
    onClose,
  );
  return (
    <FormDialog title="Replay events" form={form} submit="Start the replay" onClose={onClose}>
      <Radio.Group label="What to send" value={form.values.only} onChange={(only) => form.set('only', only)}>
        <Stack gap="xs" mt="xs">
          {Object.entries(SCOPES).map(([value, words]) => (
            <Radio key={value} value={value} {...words} />
          ))}
        </Stack>
      </Radio.Group>
      <SimpleGrid cols={{ base: 1, xs: 2 }}>
        <TextInput label="From" type="datetime-local" {...form.text('since')} />
        <TextInput label="Until (blank for now)" type="datetime-local" {...form.text('until')} />
      </SimpleGrid>
    </FormDialog>
  );
}

function Replay({
  of: { status, error, only, since, until, total, scanned, queued, createdAt },
}: {
  of: ReplayView;
}): ReactNode {
  return (
    <Stack gap={6}>
      <Group gap="xs">
        <Pill
          tone={({ running: 'busy', completed: 'good', cancelled: 'idle', failed: 'bad' } as const)[status]}
        >
          {status}
        </Pill>
        {SCOPES[only === 'given_up' ? 'dead' : only].label} from {fullTime(since)} to {fullTime(until)}
      </Group>
      <Progress
        aria-label="Events looked at"
        animated={status === 'running'}
        value={status === 'completed' ? 100 : total ? (100 * scanned) / total : 0}
      />
      <Aside>
        Started <Ago time={createdAt} />.{' '}
        {total === null
          ? 'Counting the events.'
          : `Looked at ${scanned.toLocaleString()} of ${counted(total, 'event')}, and queued ${counted(queued, 'delivery', 'deliveries')}.`}{' '}
        {error}
      </Aside>
    </Stack>
  );
}

/** The replays that are running, or ended in the last day. */
export function Replays({ path }: { path: string }): ReactNode {
  const { data, dataUpdatedAt } = useApi<Page<ReplayView>>(`${path}/replays?limit=5`, LIVE);
  const recent = data?.data.filter(
    ({ finishedAt }) => !finishedAt || dataUpdatedAt - Date.parse(finishedAt) < DAY,
  );
  if (!recent?.length) return null;
  return (
    <Panel title="Replays">
      {recent.map((replay) => (
        <Replay key={replay.id} of={replay} />
      ))}
    </Panel>
  );
}
