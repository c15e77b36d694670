import { NativeSelect, SimpleGrid, Textarea, TextInput } from '@mantine/core';
import type { ReactNode } from 'react';
import type { EventType } from '#directory';
import { create, saveOver } from '../api/saving.js';
import { JsonInput } from '../widgets/code.js';
import { FormDialog, type Closable } from '../widgets/dialogs.js';
import { jsonField, newName, useForm } from '../widgets/form.js';
import { editable } from '../words/json-text.js';
import type { Listed } from './categories.js';
import { typedVersions, VersionFields, versionsIn } from './versions.js';

const STATUSES: EventType['status'][] = ['active', 'planned', 'deprecated'];

export function typePath(name: string): string {
  return `/event-types/${encodeURIComponent(name)}`;
}

export function TypeDialog({ type, onClose }: Closable & { type?: Listed }): ReactNode {
  const form = useForm(
    {
      name: type?.name ?? '',
      category: type?.category ?? '',
      status: type?.status ?? 'active',
      description: type?.description ?? '',
      example: editable(type?.example),
      schema: editable(type?.schema),
      versions: typedVersions(type?.versions),
    },
    ({ name, category, status, description, example, schema, versions }) => {
      const body = {
        category: category.trim() || null,
        status,
        description: description.trim() || null,
        example: jsonField('example', example),
        schema: jsonField('schema', schema),
        versions: versionsIn(versions),
      };
      return type
        ? saveOver(type, 'PUT', typePath(type.name), body)
        : create(typePath(newName('name', name)), body, 'name');
    },
    onClose,
  );
  return (
    <FormDialog
      title={type ? `Edit ${type.name}` : 'New event type'}
      wide
      form={form}
      submit="Save"
      onClose={onClose}
    >
      <SimpleGrid cols={{ base: 1, sm: 3 }}>
        <TextInput
          label="Name"
          placeholder="order.shipped"
          readOnly={!!type}
          data-autofocus
          {...form.text('name')}
        />
        <TextInput label="Category" {...form.text('category')} />
        <NativeSelect label="Status" data={STATUSES} {...form.text('status')} />
      </SimpleGrid>
      <Textarea label="Description" {...form.text('description')} />
      <SimpleGrid cols={{ base: 1, sm: 2 }}>
        <JsonInput
          label="Example"
          description="The data that tests send."
          rows={12}
          {...form.text('example')}
        />
        <JsonInput
          label="JSON Schema"
          description="Events whose data fails it are refused."
          rows={12}
          {...form.text('schema')}
        />
      </SimpleGrid>
      <VersionFields form={form} />
    </FormDialog>
  );
}
