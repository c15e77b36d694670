import { Checkbox } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { Difference, Reconciliation } from '#contracts';
import { invalidField } from '#values';
import { request, withQuery } from '../api/client.js';
import { JsonInput } from '../widgets/code.js';
import { Form, useForm } from '../widgets/form.js';
import { Empty, Notice, Page, Panel } from '../widgets/layout.js';
import { Aside, Pill, type Tone } from '../widgets/marks.js';
import { Rows } from '../widgets/rows.js';

type Plan = Reconciliation & { text: string; prune: boolean };

const CHANGES: Record<Difference['change'], [Tone, string]> = {
  create: ['good', 'New'],
  update: ['busy', 'Changed'],
  remove: ['bad', 'Removed'],
  extra: ['idle', 'Not listed, and kept'],
};

const EXAMPLE = '- kind: tenant\n  id: acme\n  name: Acme\n- kind: eventType\n  name: order.shipped';

function send(text: string, query: Record<string, string | null>): Promise<Reconciliation> {
  if (text.trim() === '') throw invalidField('text', 'Paste at least one entry.');
  if (/(?<!\$)\$\{[A-Z_][A-Z\d_]*\}/.test(text))
    throw invalidField('text', 'Has a variable, which only "hookyard apply" can fill in.');
  return request(
    'POST',
    withQuery('/configuration', query),
    new Blob([text.replace(/\$(\$\{[A-Z_][A-Z\d_]*\})/g, '$1')]),
  );
}

function Differences({ plan, onApplied }: { plan: Plan; onApplied: () => void }): ReactNode {
  const { text, prune, removals, differences } = plan;
  const form = useForm({}, () => send(text, { prune: String(prune), removals }), onApplied);
  const count = differences.filter(({ change }) => change !== 'extra').length;
  const rows = (
    <Rows
      label="Differences"
      rows={differences}
      keyOf={({ kind, name }) => `${kind} ${name}`}
      empty={<Empty title="The installation matches these entries" />}
      columns={[
        {
          label: 'Name',
          cell: ({ kind, name }) => (
            <>
              <strong>{name}</strong>
              <Aside>{kind}</Aside>
            </>
          ),
        },
        {
          label: 'Would be',
          cell: ({ change }) => <Pill tone={CHANGES[change][0]}>{CHANGES[change][1]}</Pill>,
        },
        { label: 'Fields', wide: true, cell: ({ fields }) => fields.join(', ') },
      ]}
    />
  );
  const submit = `Apply ${count} ${count === 1 ? 'change' : 'changes'}`;
  return (
    <Panel title="Differences">
      {count > 0 ? (
        <Form form={form} submit={submit} danger={differences.some(({ change }) => change === 'remove')}>
          {rows}
        </Form>
      ) : (
        rows
      )}
    </Panel>
  );
}

export function ConfigurationPage(): ReactNode {
  const [plan, setPlan] = useState<Plan | 'applied'>();
  const form = useForm(
    { text: '', prune: false },
    async ({ text, prune }) => ({
      ...(await send(text, { dryRun: 'true', prune: String(prune) })),
      text,
      prune,
    }),
    setPlan,
  );
  const isCurrent =
    typeof plan === 'object' && plan.text === form.values.text && plan.prune === form.values.prune;
  return (
    <Page
      title="Configuration"
      lead="Compare the installation with entries from your repository, and make it match them."
    >
      <Panel>
        <Form form={form} submit="Compare">
          <JsonInput
            label="Entries, in YAML or JSON"
            placeholder={EXAMPLE}
            minRows={8}
            {...form.text('text')}
          />
          <Checkbox label="Remove what they lack, of the kinds that they hold" {...form.flag('prune')} />
        </Form>
      </Panel>
      {plan === 'applied' && (
        <Notice tone="good" title="It is applied">
          The installation matches the entries.
        </Notice>
      )}
      {isCurrent && <Differences plan={plan} onApplied={() => setPlan('applied')} />}
    </Page>
  );
}
