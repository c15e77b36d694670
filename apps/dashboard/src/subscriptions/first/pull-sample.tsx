import { Group, Stack } from '@mantine/core';
import type { ReactNode } from 'react';
import { Code, CopyButton } from '../../widgets/code.js';
import { Aside } from '../../widgets/marks.js';

/** How to fetch a pull subscription's webhooks. */
export function PullSample({ of: { tenant, id } }: { of: { tenant: string; id: string } }): ReactNode {
  const command = `hookyard listen --url ${location.origin} --tenant '${tenant}' \\\n  --subscription ${id} --forward http://localhost:3000/`;
  return (
    <Stack gap={6}>
      <Group justify="space-between">
        <Aside>
          With a key that may pull in HOOKYARD_API_KEY, this posts each webhook to a server on your machine.
          Your own program can call the pull and ack routes instead.
        </Aside>
        <CopyButton text={command} />
      </Group>
      <Code label="Command that pulls" text={command} />
    </Stack>
  );
}
