import { Button, SimpleGrid } from '@mantine/core';
import { useMutation } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import type { EventView, Page } from '#contracts';
import { compileFilter, matchesType, Survey, type FailedCondition, type FilterSubject } from '#filter';
import { atOnce, invalidField, isJsonObject, Refusal, type JsonObject } from '#values';
import { request } from '../../api/client.js';
import { useCatalog } from '../../api/queries.js';
import { eventPath } from '../../session/paths.js';
import { useTenant } from '../../session/session.js';
import { JsonInput } from '../../widgets/code.js';
import { jsonField, type FormState } from '../../widgets/form.js';
import { Notice, Panel } from '../../widgets/layout.js';
import { Aside, Mono } from '../../widgets/marks.js';
import { editable } from '../../words/json-text.js';
import type { Draft } from './draft.js';

const STAND_IN = { shipping_method: 'express', totals: { total: 120 } };

function subjectOf(text: string): FilterSubject {
  const event = jsonField('sample', text);
  if (!isJsonObject(event) || event.data === undefined)
    throw invalidField('sample', 'Must be an event, such as {"data": {"status": "paid"}}.');
  const attribute = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined);
  return {
    key: attribute(event.key),
    module: attribute(event.module),
    subject: attribute(event.subject),
    data: event.data,
  };
}

/** Runs the router's own filter code, so the verdict here is the one that a real event would get. */
function tryOut(
  filter: string,
  sample: string,
): { failed?: FailedCondition[]; filterError?: string; sampleError?: string } {
  try {
    const compiled = compileFilter((jsonField('filter', filter) ?? {}) as JsonObject);
    return { failed: atOnce(compiled.explain(new Survey(subjectOf(sample)))) };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const { field, message } = error.errors[0]!;
    return field === 'sample'
      ? { sampleError: message }
      : { filterError: field === 'filter' ? message : error.message };
  }
}

export function FilterEditor({ form }: { form: FormState<Draft> }): ReactNode {
  const { base } = useTenant();
  const { filter, eventTypes } = form.values;
  const isWanted = (type: string): boolean => eventTypes.some((pattern) => matchesType(pattern, type));
  const example = useCatalog().data?.find(({ name, example }) => example !== null && isWanted(name))?.example;
  const [typed, setTyped] = useState<string>();
  const sample = typed ?? editable({ data: example ?? STAND_IN });
  const { failed, filterError, sampleError } = tryOut(filter, sample);

  const latest = useMutation({
    async mutationFn() {
      const recent = await request<Page<EventView>>('GET', `${base}/events?limit=1000`);
      const found = recent.data.find(({ type }) => isWanted(type));
      if (!found) throw new Error('None of your recent events has one of the chosen types.');
      const { key, module, data } = await request<EventView & { data: unknown }>(
        'GET',
        eventPath(base, found.id),
      );
      setTyped(editable({ key: key ?? undefined, module: module ?? undefined, data }));
    },
  });
  const useLatest = (
    <Button size="xs" variant="default" loading={latest.isPending} onClick={() => latest.mutate()}>
      Try my latest event
    </Button>
  );
  return (
    <Panel title="Filter" aside={useLatest}>
      <SimpleGrid cols={{ base: 1, sm: 2 }}>
        <JsonInput
          label="Conditions"
          description="Optional. All of them must hold."
          rows={8}
          placeholder={'{\n  "shipping_method": "express",\n  "totals.total": {"$gte": 100}\n}'}
          {...form.text('filter')}
          error={filterError ?? form.errorAt('filter')}
        />
        <JsonInput
          label="Sample event"
          description="Only for trying the filter out."
          rows={8}
          value={sample}
          error={sampleError ?? latest.error?.message}
          onChange={({ target }) => {
            latest.reset();
            setTyped(target.value);
          }}
        />
      </SimpleGrid>
      {failed && filter.trim() !== '' && (
        <Notice
          tone={failed.length === 0 ? 'good' : 'warn'}
          title={failed.length === 0 ? 'The sample matches' : 'The sample does not match'}
        >
          {failed.map(({ message }, index) => (
            <div key={index}>{message}</div>
          ))}
        </Notice>
      )}
      <Aside>
        Paths lead into the event's data; <Mono>$key</Mono> and <Mono>$module</Mono> name those attributes.
        Operators:{' '}
        <Mono>
          $eq $ne $gt $gte $lt $lte $in $nin $exists $prefix $suffix $contains $elemMatch $and $or $not
        </Mono>
      </Aside>
    </Panel>
  );
}
