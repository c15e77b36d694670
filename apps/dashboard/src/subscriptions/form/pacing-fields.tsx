import { NativeSelect, SimpleGrid, Switch, TextInput } from '@mantine/core';
import type { ReactNode } from 'react';
import { MOST_ATTEMPTS, retriesInWords, retryPlan, type Dialect } from '#dialects';
import { parseDuration } from '#values';
import type { FormState } from '../../widgets/form.js';
import { Notice, Panel } from '../../widgets/layout.js';
import { hasUrl, retryOf, type Draft } from './draft.js';
import { useDestinationKinds } from './target-fields.js';

export function PacingFields({ form, dialect }: { form: FormState<Draft>; dialect: Dialect }): ReactNode {
  const { schedule, maxAttempts, maxAge } = retryOf(form.values);
  const attempts = maxAttempts === undefined ? undefined : Number(maxAttempts);
  const readable =
    [...(schedule ?? []), maxAge ?? '1s'].every((step) => parseDuration(step) !== undefined) &&
    (attempts === undefined || (Number.isInteger(attempts) && attempts >= 1 && attempts <= MOST_ATTEMPTS));
  const defaults = retryPlan({ schedule }, dialect.retry);
  const kind = useDestinationKinds().find(({ type }) => type === form.values.destination.type);
  const orders = [
    {
      value: '',
      label: hasUrl(form.values)
        ? `As the dialect (${dialect.ordered ? 'in order' : 'any order'})`
        : 'Default (in order)',
    },
    { value: 'true', label: 'In order for each key' },
    { value: 'false', label: 'Any order' },
  ];
  return (
    <Panel title="Retries and limits">
      <SimpleGrid cols={{ base: 1, sm: 3 }}>
        <TextInput
          label="Waits between attempts"
          placeholder={dialect.retry.schedule.join(', ')}
          {...form.text('retry.schedule')}
        />
        <TextInput
          label="Most attempts"
          inputMode="numeric"
          placeholder={String(defaults.maxAttempts)}
          {...form.text('retry.maxAttempts')}
        />
        <TextInput label="Give up after" placeholder={defaults.maxAge} {...form.text('retry.maxAge')} />
      </SimpleGrid>
      <Notice tone={readable ? 'idle' : 'warn'} title="Retry schedule">
        {readable
          ? retriesInWords(retryPlan({ schedule, maxAttempts: attempts, maxAge }, dialect.retry))
          : `Write durations like 30s, 5m, 2h or 7d, and attempts as a number from 1 to ${MOST_ATTEMPTS}.`}
      </Notice>
      <SimpleGrid cols={{ base: 1, sm: 3 }}>
        <TextInput label="Timeout" placeholder={dialect.timeout} {...form.text('timeout')} />
        <TextInput
          label="Requests at once"
          inputMode="numeric"
          placeholder={String(kind?.maxInFlight ?? 64)}
          {...form.text('maxInFlight')}
        />
        <TextInput
          label="Requests a second"
          inputMode="decimal"
          placeholder="No limit"
          {...form.text('rateLimit')}
        />
        <NativeSelect label="Order" data={orders} {...form.text('ordered')} />
        {((kind ? kind.batchEvents : dialect.batch) || form.values['batch.maxEvents']) && (
          <TextInput
            label="Events in a batch"
            inputMode="numeric"
            placeholder={String(kind?.batchEvents ?? 'No batches')}
            {...form.text('batch.maxEvents')}
            error={form.errorAt('batch')}
          />
        )}
      </SimpleGrid>
      <Switch
        label="Send only the latest"
        description="Of the events that wait with one key and type, the older ones are dropped."
        {...form.flag('coalesce')}
      />
    </Panel>
  );
}
