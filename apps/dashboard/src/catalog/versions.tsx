import { Button, Fieldset, Group, Input, SimpleGrid, Stack, TextInput, Title } from '@mantine/core';
import type { ReactNode } from 'react';
import type { DataVersion } from '#directory';
import { stringifyJson } from '#values';
import { withQuery } from '../api/client.js';
import { If } from '../session/session.js';
import { ScriptInput } from '../widgets/script-input.js';
import { Code, JsonInput } from '../widgets/code.js';
import { jsonField, type FormState } from '../widgets/form.js';
import { To } from '../widgets/layout.js';
import { Moment } from '../widgets/marks.js';
import { editable } from '../words/json-text.js';
import type { Listed } from './categories.js';

type Typed = Record<Exclude<keyof DataVersion, 'addedAt'>, string>;

const STARTER = 'function downgrade(data) {\n  return data;\n}\n';

export function typedVersions(versions: Listed['versions']): Typed[] {
  return (versions ?? []).map(({ dataVersion, schema, downgrade = '', sunsetAt = '' }) => ({
    dataVersion,
    schema: editable(schema),
    downgrade,
    sunsetAt,
  }));
}

export function versionsIn(typed: Typed[]): object[] | null {
  const versions = typed.map(({ dataVersion, schema, downgrade, sunsetAt }, place) => ({
    dataVersion: dataVersion.trim(),
    schema: jsonField(`versions[${place}].schema`, schema),
    downgrade: place > 0 && downgrade.trim() ? downgrade : null,
    sunsetAt: (place < typed.length - 1 && sunsetAt.trim()) || null,
  }));
  return versions.length > 0 ? versions : null;
}

export function VersionFields({
  form,
}: {
  form: Pick<FormState<{ versions: Typed[] }>, 'values' | 'set' | 'errorAt'>;
}): ReactNode {
  const { versions } = form.values;
  const field = (place: number, name: keyof Typed): ReturnType<FormState<Typed>['text']> => ({
    value: versions[place]![name],
    error: undefined,
    onChange: ({ target }) =>
      form.set('versions', versions.with(place, { ...versions[place]!, [name]: target.value })),
  });
  const added = { dataVersion: String(versions.length + 1), schema: '', downgrade: STARTER, sunsetAt: '' };
  return (
    <Input.Wrapper
      label="Versions"
      labelElement="div"
      description="Oldest first. Each subscription keeps the one that it was built for."
      error={form.errorAt('versions')}
    >
      <Stack my="xs">
        {versions.map((_, place) => (
          <Fieldset key={place} aria-label={`Version ${place + 1}`}>
            <SimpleGrid cols={{ base: 1, sm: 2 }}>
              <TextInput label="Version" {...field(place, 'dataVersion')} />
              <TextInput
                label="Sunset"
                placeholder="2031-05-01T00:00:00Z"
                disabled={place === versions.length - 1}
                {...field(place, 'sunsetAt')}
              />
              <JsonInput label="Its schema" rows={4} {...field(place, 'schema')} />
              {place > 0 && (
                <ScriptInput label="Downgrade to the one before" rows={4} {...field(place, 'downgrade')} />
              )}
            </SimpleGrid>
            <Button
              size="xs"
              variant="default"
              mt="xs"
              onClick={() => form.set('versions', versions.toSpliced(place, 1))}
            >
              Remove
            </Button>
          </Fieldset>
        ))}
        <Group>
          <Button size="xs" variant="default" onClick={() => form.set('versions', [...versions, added])}>
            Add a version
          </Button>
        </Group>
      </Stack>
    </Input.Wrapper>
  );
}

export function Versions({ type: { name, versions } }: { type: Listed }): ReactNode {
  return versions?.toReversed().map(({ dataVersion, schema, sunsetAt }) => (
    <Stack key={dataVersion} gap={6}>
      <Group gap="sm">
        <Title order={3}>Version {dataVersion}</Title>
        {sunsetAt && (
          <span>
            Its sunset is at <Moment time={sunsetAt} />
          </span>
        )}
        <If may="view">
          <To href={withQuery('/subscriptions', { eventType: name, dataVersion })}>Who gets it</To>
        </If>
      </Group>
      {schema && <Code label={`Schema of version ${dataVersion}`} text={stringifyJson(schema)} json />}
    </Stack>
  ));
}
