import { Group, Progress, Radio, SimpleGrid, Stack, TextInput } from '@mantine/core';
import type { ReactNode } from 'react';
import type { DeliveryView, Page, ReplayScope, ReplayView } from '#contracts';
import { counted, DAY, invalidField } from '#values';
import { request, withQuery } from '../api/client.js';
import { LIVE, useApi } from '../api/queries.js';
import { standingOf } from '../deliveries/standing.js';
import { useTenant } from '../session/session.js';
import { FormDialog, type Closable } from '../widgets/dialogs.js';
import { useForm } from '../widgets/form.js';
import { Notice, Panel } from '../widgets/layout.js';
import { Ago, Aside, Pill, type Tone } from '../widgets/marks.js';
import { fromLocalInput, fullTime, toLocalInput } from '../words/time.js';

const SCOPES: Record<Exclude<ReplayScope, 'given_up'>, { label: string; description: string }> = {
  dead: { label: 'Given-up deliveries', description: 'Those whose attempts or time ran out.' },
  cancelled: { label: 'Cancelled deliveries', description: 'No other choice sends these.' },
  missing: { label: 'Missing events', description: 'Those that match now, and never had a delivery.' },
  all: { label: 'All events', description: 'Those that already arrived are sent again too.' },
};

interface DialogProps extends Closable {
  path: string;
  /** The time of an event that the subscription missed. */
  missedAt?: string;
}

const MOST_COUNTED = 1000;

/** What a replay would touch. Only the replay itself can hold each event against the filter. */
function useForecast(
  path: string,
  only: string,
  period: Record<'since' | 'until', string>,
): { words?: string; isEmpty: boolean } {
  const { base } = useTenant();
  const isOfDeliveries = only === 'dead' || only === 'cancelled';
  const list = isOfDeliveries ? `${path}/deliveries` : `${base}/events`;
  const { data } = useApi<Page<Partial<DeliveryView>>>(
    withQuery(list, { ...period, status: isOfDeliveries ? 'dead' : '', limit: MOST_COUNTED }),
    { enabled: !!period.since },
  );
  if (!data) return { isEmpty: false };
  const isChosen = (row: Partial<DeliveryView>): boolean =>
    !row.erased &&
    (!isOfDeliveries || (standingOf(row as DeliveryView).label === 'given up') === (only === 'dead'));
  const count = data.data.filter(isChosen).length;
  const more = data.nextCursor ? ' or more' : '';
  const words = isOfDeliveries
    ? `It sends ${counted(count, 'delivery', 'deliveries')}${more}.`
    : `It looks through ${counted(count, 'event')}${more}, and sends those that match.`;
  return count > 0 || more
    ? { words, isEmpty: false }
    : { words: 'That period has none, so nothing would be sent.', isEmpty: true };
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
  const { values } = form;
  const { words, isEmpty } = useForecast(path, values.only, {
    since: fromLocalInput(values.since),
    until: fromLocalInput(values.until),
  });
  return (
    <FormDialog
      title="Replay events"
      form={form}
      disabled={isEmpty}
      submit="Start the replay"
      onClose={onClose}
    >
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
      {words && <Notice tone={isEmpty ? 'warn' : 'idle'} title={words} />}
    </FormDialog>
  );
}

function stateOf({ status, queued, arrived }: ReplayView): [label: string, tone: Tone] {
  if (status === 'running') return ['queuing', 'busy'];
  if (status !== 'completed') return [status, status === 'failed' ? 'bad' : 'idle'];
  if (queued === 0) return ['nothing to send', 'idle'];
  return arrived < queued ? ['not all received', 'busy'] : ['completed', 'good'];
}

function Replay({ of }: { of: ReplayView }): ReactNode {
  const { error, only, since, until, total, scanned, queued, arrived, createdAt } = of;
  const [label, tone] = stateOf(of);
  return (
    <Stack gap={6}>
      <Group gap="xs">
        <Pill tone={tone}>{label}</Pill>
        {SCOPES[only === 'given_up' ? 'dead' : only].label} from {fullTime(since)} to {fullTime(until)}
      </Group>
      <Progress
        aria-label="Deliveries received"
        value={queued && total ? (100 * arrived * scanned) / (queued * total) : 0}
      />
      <Aside>
        Started <Ago time={createdAt} />.{' '}
        {total === null
          ? 'Counting the events.'
          : `Looked at ${scanned.toLocaleString()} of ${counted(total, 'event')}, and queued ${counted(queued, 'delivery', 'deliveries')}. Received: ${arrived.toLocaleString()}.`}{' '}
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
