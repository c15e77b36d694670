import { Button, Checkbox, Group, Stack } from '@mantine/core';
import { useQueryClient, type QueryClient } from '@tanstack/react-query';
import { useReducer, type ReactNode } from 'react';
import { useSearch } from 'wouter/use-browser-location';
import type { DeliveryView } from '#contracts';
import { counted } from '#values';
import { Problem, request } from '../api/client.js';
import { useChange } from '../api/queries.js';
import { useTenant } from '../session/session.js';
import { Notice } from '../widgets/layout.js';
import { ask } from '../widgets/unsaved.js';

interface Selection {
  rows: DeliveryView[];
  /** Newest first. New rows may have pushed some off the screen. */
  chosen: DeliveryView[];
  choose: (rows: DeliveryView[]) => void;
}

type Verb = 'retry' | 'cancel';

interface Outcome {
  verb: Verb;
  done: number;
  /** Those that were refused or not tried, and why. */
  left: [row: DeliveryView, reason: string][];
}

const APPLIES: Record<Verb, (row: DeliveryView) => boolean> = {
  retry: ({ status, blockedBy, erased }) =>
    status !== 'pending' && status !== 'sending' && !blockedBy && !erased,
  cancel: ({ waitingFor }) => waitingFor !== null,
};

/** For each credential, the rows that are ticked in the last list that had any, and that list's address. */
const ticked = new WeakMap<QueryClient, { address: string; rows: DeliveryView[] }>();

/** It lasts through new rows and a visit to another page. Another filter or page has its own, so nothing hidden by one is acted on. */
export function useSelection(rows: DeliveryView[]): Selection {
  const [client, address] = [useQueryClient(), location.pathname + useSearch()];
  const [, redraw] = useReducer((count: number) => count + 1, 0);
  const kept = ticked.get(client)?.address === address ? ticked.get(client)!.rows : [];
  return {
    rows,
    chosen: kept.map((row) => rows.find(({ id }) => id === row.id) ?? row),
    choose(some) {
      ticked.set(client, { address, rows: some.toSorted((a, b) => (a.id < b.id ? 1 : -1)) });
      redraw();
    },
  };
}

export function SelectBox({
  of,
  selection: { chosen, choose },
}: {
  of: DeliveryView;
  selection: Selection;
}): ReactNode {
  return (
    <Checkbox
      aria-label={`Select ${of.eventType} ${of.eventId}`}
      checked={chosen.includes(of)}
      onChange={({ target }) => choose(target.checked ? [...chosen, of] : chosen.filter((row) => row !== of))}
    />
  );
}

/** Retries go oldest first. Cancellations go newest first and stop at a failure, so that freeing a key sends none of the others. */
async function actOn(base: string, verb: Verb, newestFirst: DeliveryView[]): Promise<Outcome> {
  const outcome: Outcome = { verb, done: 0, left: [] };
  for (const row of verb === 'retry' ? newestFirst.toReversed() : newestFirst) {
    if (verb === 'cancel' && outcome.left.length > 0) {
      outcome.left.push([row, 'It was not tried.']);
      continue;
    }
    try {
      await request('POST', `${base}/deliveries/${row.id}/${verb}`);
      outcome.done++;
    } catch (error) {
      if (!(error instanceof Problem) || error.status === 401) throw error;
      outcome.left.push([row, error.message]);
    }
  }
  return outcome;
}

function Report({ of: { verb, done, left } }: { of: Outcome }): ReactNode {
  const title = `${counted(done, 'delivery', 'deliveries')} ${verb === 'retry' ? 'retried' : 'cancelled'}`;
  return (
    <Notice tone={left.length > 0 ? 'warn' : 'good'} title={title}>
      {left.length > 0 && 'These stay selected:'}
      {left.map(([{ id, eventId }, reason]) => (
        <div key={id}>{`${eventId}: ${reason}`}</div>
      ))}
    </Notice>
  );
}

export function SelectionBar({ selection: { rows, chosen, choose } }: { selection: Selection }): ReactNode {
  const { base } = useTenant();
  const act = useChange(
    (verb: Verb) => actOn(base, verb, chosen.filter(APPLIES[verb])),
    ({ left }) => choose(left.map(([row]) => row)),
  );
  if (rows.length === 0 && !act.data) return null;
  const isAll = chosen.length > 0 && rows.every((row) => chosen.includes(row));
  const start = (verb: Verb): void => {
    const arrived = chosen.filter((row) => APPLIES[verb](row) && row.status === 'succeeded').length;
    if (arrived === 0) return act.mutate(verb);
    const text = `${arrived} of these had succeeded, and your receiver will get ${arrived > 1 ? 'them' : 'it'} a second time.`;
    ask({ title: 'Send them again?', text, verb: 'Send again', goOn: () => act.mutate(verb) });
  };
  const button = (verb: Verb, label: string): ReactNode => {
    const count = chosen.filter(APPLIES[verb]).length;
    return (
      <Button size="xs" variant="default" disabled={count === 0 || act.isPending} onClick={() => start(verb)}>
        {label} {count}
      </Button>
    );
  };
  return (
    <Stack gap="xs" px="md" pt="sm">
      <Group gap="xs" mih={30}>
        <Checkbox
          label={chosen.length > 0 ? `${chosen.length} selected` : 'Select all'}
          checked={isAll}
          indeterminate={chosen.length > 0 && !isAll}
          onChange={() => choose(chosen.length > 0 ? [] : rows)}
          mr="xs"
        />
        {chosen.length > 0 && button('retry', 'Retry')}
        {chosen.length > 0 && button('cancel', 'Cancel')}
      </Group>
      {act.data && <Report of={act.data} />}
    </Stack>
  );
}
