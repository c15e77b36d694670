import { Button, Stack, Title } from '@mantine/core';
import { useRef, useState, type ReactNode } from 'react';
import type { PreviewedRecord } from '#contracts';
import { stringifyJson } from '#values';
import { Code } from '../widgets/code.js';
import { Empty, Facts, Panel } from '../widgets/layout.js';
import { Aside, Mono, Pill, type Tone } from '../widgets/marks.js';
import { Rows } from '../widgets/rows.js';
import { valueInWords } from '../words/fields.js';

const OUTCOMES: Record<PreviewedRecord['outcome'], [Tone, string]> = {
  event: ['good', 'event'],
  rejected: ['bad', 'rejected'],
  filtered_out: ['idle', 'filtered out'],
  tombstone: ['idle', 'tombstone'],
};

const placeOf = ({ partition, offset }: PreviewedRecord): string => `${partition}/${offset}`;

function Result({ event, reason, defaulted }: PreviewedRecord): ReactNode {
  if (!event) return reason;
  return (
    <>
      <Mono>{event.type}</Mono> for <Mono>{event.tenant || valueInWords(event.tenants ?? event.labels)}</Mono>
      <Aside>
        Id {event.id}, key {event.key ?? 'none'}.
        {defaulted.length > 0 && ` No value for ${defaulted.join(', ')}.`}
      </Aside>
    </>
  );
}

function Parts({ record }: { record: PreviewedRecord }): ReactNode {
  const { key, headers, value, event, truncated } = record;
  const parts = Object.entries(headers).map(([name, text]) => [`{header.${name}}`, text] as const);
  return (
    <Panel title={`Record ${placeOf(record)}`}>
      <Facts of={{ '{key}': key, ...Object.fromEntries(parts) }} />
      <Stack gap={6}>
        <Title order={3}>{'{value}'}</Title>
        <Code label="Value" text={value ?? 'null'} json={!truncated && /^[[{]/.test(value ?? '')} />
        {truncated && <Aside>It is too large to show whole.</Aside>}
      </Stack>
      {event && !truncated && (
        <Stack gap={6}>
          <Title order={3}>Event</Title>
          <Code label="Event" text={stringifyJson(event)} json />
        </Stack>
      )}
    </Panel>
  );
}

export function Preview({ records }: { records: PreviewedRecord[] }): ReactNode {
  const [chosen, choose] = useState<string>();
  const shown = records.find((record) => placeOf(record) === chosen) ?? records[0];
  const top = useRef<HTMLDivElement>(null);
  const show = (record: PreviewedRecord): void => {
    choose(placeOf(record));
    top.current?.scrollIntoView({ block: 'center' });
  };
  return (
    <>
      {shown && (
        <div ref={top}>
          <Parts record={shown} />
        </div>
      )}
      <Panel title="Latest records" flush>
        <Rows
          label="Latest records"
          rows={records}
          keyOf={placeOf}
          empty={<Empty title="The topic has no records yet" />}
          columns={[
            {
              label: 'Outcome',
              cell: ({ outcome }) => <Pill tone={OUTCOMES[outcome][0]}>{OUTCOMES[outcome][1]}</Pill>,
            },
            { label: 'Result', wide: true, cell: (record) => <Result {...record} /> },
            {
              label: 'Record',
              unlabelled: true,
              cell: (record) => (
                <Button size="xs" variant="default" onClick={() => show(record)}>
                  See {placeOf(record)}
                </Button>
              ),
            },
          ]}
        />
      </Panel>
    </>
  );
}
