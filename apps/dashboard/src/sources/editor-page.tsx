import { Button, NativeSelect, SimpleGrid, Stack, TextInput } from '@mantine/core';
import { useRef, useState, type ReactNode } from 'react';
import { useLocation } from 'wouter';
import type { PreviewedRecord, SourcePreview, SourceView } from '#contracts';
import type { Json } from '#values';
import { request } from '../api/client.js';
import { useAsOpened } from '../api/queries.js';
import { create, saveOver } from '../api/saving.js';
import { If } from '../session/session.js';
import { JsonInput } from '../widgets/code.js';
import { useAddress } from '../widgets/filters.js';
import { Form, jsonField, newName, useForm } from '../widgets/form.js';
import { Empty, Page, Panel } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { editable } from '../words/json-text.js';
import { sourcePath } from './paths.js';
import { Preview } from './preview.js';

const FORMATS: SourceView['format'][] = [
  'auto',
  'json',
  'text',
  'connect',
  'cloudevents',
  'avro',
  'protobuf',
];

/** Each field of an event, with its label and what it is without a template. */
const FIELDS = {
  type: ['Event type', "the record's own"],
  tenant: ['Tenant', "the record's own"],
  id: ['Event id', 'from its position'],
  key: ['Key', "the record's key"],
  timestamp: ['Time', "the record's time"],
  data: ['Data', '{value}'],
  module: ['Module', 'none'],
  subject: ['Subject', 'none'],
  dataVersion: ['Data version', 'none'],
} as const;

type Field = keyof typeof FIELDS;
type Values = Record<'topic' | 'filter' | 'format' | 'startAt' | `map.${Field}`, string>;

const NAMES = Object.keys(FIELDS) as Field[];

function valuesOf(source: SourceView | undefined): Values {
  const text = (template: Json | undefined): string =>
    typeof template === 'string' ? template : editable(template).replace(/\n */g, '');
  return {
    ...(Object.fromEntries(NAMES.map((name) => [`map.${name}`, text(source?.map?.[name])])) as Values),
    topic: source?.topic ?? '',
    filter: editable(source?.filter),
    format: source?.format ?? 'auto',
    startAt: source?.startAt ?? 'now',
  };
}

function bodyOf(values: Values): object {
  const templates = NAMES.flatMap((name): [string, Json][] => {
    const text = values[`map.${name}`].trim();
    const isShape = name === 'data' && /^(\{\s*["}]|\[)/.test(text);
    return text ? [[name, isShape ? jsonField('map.data', text) : text]] : [];
  });
  const map = templates.length > 0 ? Object.fromEntries(templates) : null;
  return {
    map,
    filter: jsonField('filter', values.filter),
    format: values.format,
    startAt: values.startAt.trim() || null,
  };
}

function Editor({ source }: { source?: SourceView }): ReactNode {
  const [, navigate] = useLocation();
  const [records, setRecords] = useState<PreviewedRecord[]>();

  const onlyPreviews = useRef(false);
  const form = useForm(
    valuesOf(source),
    async (values) => {
      const isPreview = onlyPreviews.current;
      onlyPreviews.current = false;
      const topic = newName('topic', values.topic);
      if (isPreview)
        return setRecords(
          (await request<SourcePreview>('POST', `${sourcePath(topic)}/preview`, bodyOf(values))).data,
        );
      await (source
        ? saveOver(source, 'PUT', sourcePath(topic), bodyOf(values))
        : create(sourcePath(topic), bodyOf(values), 'topic'));
      navigate('/sources');
    },
    undefined,
    { mayOnlyTry: true },
  );
  const preview = (): void => {
    onlyPreviews.current = true;
    form.submit();
  };
  return (
    <SimpleGrid cols={{ base: 1, lg: 2 }} style={{ alignItems: 'start' }}>
      <Panel>
        <Form form={form} submit={source ? 'Save' : 'Add source'} onCancel={() => navigate('/sources')}>
          <TextInput
            label="Topic"
            className="mono-input"
            readOnly={!!source}
            autoCapitalize="off"
            {...form.text('topic')}
          />
          <div>
            Give each field a constant, or a template such as {'order.{header.eventType}'}, {'{value.store}'}{' '}
            or {"{key.id|'none'}"}. CloudEvents and Hookyard's own events need none.
          </div>
          <SimpleGrid cols={{ base: 1, sm: 2 }}>
            {NAMES.map((name) => (
              <TextInput
                key={name}
                label={FIELDS[name][0]}
                placeholder={FIELDS[name][1]}
                className="mono-input"
                autoCapitalize="off"
                {...form.text(`map.${name}`)}
              />
            ))}
            <NativeSelect label="Format" data={FORMATS} {...form.text('format')} />
          </SimpleGrid>
          <JsonInput
            label="Filter"
            rows={3}
            description="Conditions on the value. Other records are skipped."
            {...form.text('filter')}
          />
          <TextInput
            label="Start at"
            description={`now, earliest, or a time with its zone.${source ? ' Changing it moves the reading there.' : ''}`}
            {...form.text('startAt')}
          />
          <If may="payloads all">
            <Button variant="default" disabled={form.busy} onClick={preview}>
              Preview
            </Button>
          </If>
        </Form>
      </Panel>
      <Stack miw={0}>
        {records ? (
          <Preview records={records} />
        ) : (
          <Panel>
            <Empty title="No preview yet">
              Preview shows the topic's latest records, and what each would become. It sends nothing.
            </Empty>
          </Panel>
        )}
      </Stack>
    </SimpleGrid>
  );
}

export function NewSourcePage(): ReactNode {
  return (
    <Page title="New source" back={['/sources', 'Sources']}>
      <Editor />
    </Page>
  );
}

export function EditSourcePage(): ReactNode {
  const [{ topic }] = useAddress('topic');
  return (
    <Page title="Edit source" back={['/sources', 'Sources']}>
      <Loaded query={useAsOpened<SourceView>(sourcePath(topic || '-'))}>
        {(source) => <Editor key={source.topic} source={source} />}
      </Loaded>
    </Page>
  );
}
