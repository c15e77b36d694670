import { Button, Checkbox, Group, Stack } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { DeliveryView } from '#contracts';
import { Problem, request } from '../api/client.js';
import { useChange } from '../api/queries.js';
import { useTenant } from '../session/session.js';
import { Notice } from '../widgets/layout.js';
import { counted } from '../words/time.js';

interface Selection {
  rows: DeliveryView[];
  /** Only rows on the screen count, so nothing that a filter has hidden is acted on. */
  chosen: DeliveryView[];
  choose: (rows: DeliveryView[]) => void;
}

type Verb = 'retry' | 'cancel';

interface Outcome {
  verb: Verb;
  done: number;
  refused: DeliveryView[];
  reasons: string[];
}

const APPLIES: Record<Verb, (row: DeliveryView) => boolean> = {
  retry: ({ status, blockedBy, erased }) =>
    status !== 'pending' && status !== 'sending' && !blockedBy && !erased,
  cancel: ({ waitingFor }) => waitingFor !== null,
};

export function useSelection(rows: DeliveryView[]): Selection {
  const [ids, setIds] = useState<string[]>([]);
  return {
    rows,
    chosen: rows.filter(({ id }) => ids.includes(id)),
    choose: (some) => setIds(some.map(({ id }) => id)),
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

/** Retries go oldest first. Cancellations go newest first, so that freeing a key sends none of the others. */
async function actOn(base: string, verb: Verb, newestFirst: DeliveryView[]): Promise<Outcome> {
  const outcome: Outcome = { verb, done: 0, refused: [], reasons: [] };
  for (const row of verb === 'retry' ? newestFirst.toReversed() : newestFirst) {
    try {
      await request('POST', `${base}/deliveries/${row.id}/${verb}`);
      outcome.done++;
    } catch (error) {
      if (!(error instanceof Problem) || error.status === 401) throw error;
      outcome.refused.push(row);
      if (!outcome.reasons.includes(error.message)) outcome.reasons.push(error.message);
    }
  }
  return outcome;
}

function Report({ of: { verb, done, refused, reasons } }: { of: Outcome }): ReactNode {
  const title = `${counted(done, 'delivery', 'deliveries')} ${verb === 'retry' ? 'retried' : 'cancelled'}`;
  return (
    <Notice tone={refused.length > 0 ? 'warn' : 'good'} title={title}>
      {refused.length > 0 &&
        `${refused.length} could not be, and stay selected. ${reasons.slice(0, 2).join(' ')}`}
    </Notice>
  );
}

export function SelectionBar({ selection: { rows, chosen, choose } }: { selection: Selection }): ReactNode {
  const { base } = useTenant();
  const act = useChange(
    (verb: Verb) => actOn(base, verb, chosen.filter(APPLIES[verb])),
    ({ refused }) => choose(refused),
  );
  if (rows.length === 0 && !act.data) return null;
  const button = (verb: Verb, label: string): ReactNode => {
    const count = chosen.filter(APPLIES[verb]).length;
    return (
      <Button
        size="xs"
        variant="default"
        disabled={count === 0 || act.isPending}
        onClick={() => act.mutate(verb)}
      >
        {label} {count}
      </Button>
    );
  };
  return (
    <Stack gap="xs" px="md" pt="sm">
      <Group gap="xs" mih={30}>
        <Checkbox
          label={chosen.length > 0 ? `${chosen.length} selected` : 'Select all'}
          checked={chosen.length > 0 && chosen.length === rows.length}
          indeterminate={chosen.length > 0 && chosen.length < rows.length}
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
