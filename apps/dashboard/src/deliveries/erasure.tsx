import { Button, Checkbox, Stack } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { ErasureView, EventView } from '#contracts';
import { counted } from '#values';
import { completedJob } from '../api/jobs.js';
import { If, useIdentity, useTenant } from '../session/session.js';
import { Dialog, FormDialog, type Closable } from '../widgets/dialogs.js';
import { useForm } from '../widgets/form.js';
import { Notice } from '../widgets/layout.js';
import { Moment } from '../widgets/marks.js';

export function ErasedNotice(): ReactNode {
  return (
    <Notice tone="idle" title="The data was erased">
      So were the requests and replies. It cannot be sent again.
    </Notice>
  );
}

function EraseDialog({ event: { id, key }, onClose }: Closable & { event: EventView }): ReactNode {
  const { base } = useTenant();
  const [done, setDone] = useState<ErasureView>();
  const form = useForm(
    { wholeKey: false, everywhere: false },
    ({ wholeKey, everywhere }) => {
      const path = `${everywhere ? '' : base}/erasures`;
      return completedJob<ErasureView>(path, path, wholeKey ? { key } : { eventIds: [id] });
    },
    setDone,
  );
  if (done)
    return (
      <Dialog title={`Erased ${counted(done.events, 'event')}`} onClose={onClose}>
        <Stack>
          <div>
            Kafka keeps its own copies{' '}
            {done.copiesUntil ? (
              <>
                until <Moment time={done.copiesUntil} />
              </>
            ) : (
              'on a topic that never expires'
            )}
            .
          </div>
          <Button onClick={onClose} ml="auto" data-autofocus>
            Done
          </Button>
        </Stack>
      </Dialog>
    );
  return (
    <FormDialog title="Erase this event's data?" form={form} submit="Erase" danger onClose={onClose}>
      <div>
        Its payload, requests and replies are removed, and what is unsent is cancelled. This cannot be undone.
      </div>
      {key && <Checkbox label={`Erase every event with the key ${key}`} {...form.flag('wholeKey')} />}
      <If may="erase all">
        <Checkbox label="In every tenant" {...form.flag('everywhere')} />
      </If>
    </FormDialog>
  );
}

export function EraseButton({ event }: { event: EventView }): ReactNode {
  const [isOpen, setOpen] = useState(false);
  if (!useIdentity().permissions.includes('erase')) return null;
  return (
    <>
      {!event.erased && (
        <Button variant="default" onClick={() => setOpen(true)}>
          Erase…
        </Button>
      )}
      {isOpen && <EraseDialog event={event} onClose={() => setOpen(false)} />}
    </>
  );
}
