import { Button, Group, TextInput } from '@mantine/core';
import { IconPlus } from '@tabler/icons-react';
import { useState, type ReactNode } from 'react';
import type { DialectView, Tagged } from '#contracts';
import { invalidField, stringifyJson } from '#values';
import { Problem } from '../api/client.js';
import { useDialects } from '../api/queries.js';
import { create, saveOver } from '../api/saving.js';
import { If, useMay } from '../session/session.js';
import { Code, JsonInput } from '../widgets/code.js';
import { DeletionDialog, Dialog, Editing, FormDialog, type Closable } from '../widgets/dialogs.js';
import { jsonField, newName, useForm } from '../widgets/form.js';
import { Empty, Page, Panel } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Aside, Mono, Pill } from '../widgets/marks.js';
import { Rows } from '../widgets/rows.js';
import { editable } from '../words/json-text.js';

const STARTER = { extends: 'standard', description: '', headers: { 'X-Acme-Event': '{event.type}' } };

function pathOf(name: string): string {
  return `/dialects/${encodeURIComponent(name)}`;
}

function definitionOf({ name, preset, etag, ...definition }: Tagged<DialectView>): object {
  return definition;
}

function DialectDialog({ dialect, onClose }: Closable & { dialect?: DialectView }): ReactNode {
  const form = useForm(
    { name: dialect?.name ?? '', definition: editable(dialect ? definitionOf(dialect) : STARTER) },
    ({ name, definition }) =>
      (dialect
        ? saveOver(dialect, 'PUT', pathOf(dialect.name), jsonField('definition', definition))
        : create(pathOf(newName('name', name)), jsonField('definition', definition), 'name')
      ).catch((error: unknown) => {
        // Every field of the request but its name is inside the one editor.
        const inEditor = error instanceof Problem && error.errors.some(({ field }) => field !== 'name');
        throw inEditor ? invalidField('definition', error.message) : error;
      }),
    onClose,
  );
  return (
    <FormDialog
      title={dialect ? `Edit ${dialect.name}` : 'New dialect'}
      wide
      form={form}
      submit="Save"
      onClose={onClose}
    >
      {!dialect && <TextInput label="Name" placeholder="acme" data-autofocus {...form.text('name')} />}
      <JsonInput
        label="Definition"
        rows={18}
        {...form.text('definition')}
        description={
          dialect
            ? 'A change applies at once to every subscription in this dialect.'
            : 'Extend a preset, and give only what differs.'
        }
      />
    </FormDialog>
  );
}

export function DialectsPage(): ReactNode {
  const [open, setOpen] = useState<
    { action: 'new' } | { action: 'view' | 'edit' | 'delete'; dialect: DialectView }
  >();
  const close = (): void => setOpen(undefined);
  const mayChange = useMay()('configure all');
  const buttons = (dialect: DialectView): ReactNode => (
    <Group gap="xs" wrap="nowrap" display="inline-flex">
      {(dialect.preset || !mayChange ? (['view'] as const) : (['edit', 'delete'] as const)).map((action) => (
        <Button
          key={action}
          size="xs"
          variant="default"
          tt="capitalize"
          aria-label={`${action} ${dialect.name}`}
          onClick={() => setOpen({ action, dialect })}
        >
          {action}
        </Button>
      ))}
    </Group>
  );
  return (
    <Page
      title="Dialects"
      lead="Wire formats: envelope, headers, signature and retry policy."
      actions={
        <If may="configure all">
          <Button leftSection={<IconPlus size={16} />} onClick={() => setOpen({ action: 'new' })}>
            New dialect
          </Button>
        </If>
      }
    >
      <Panel flush>
        <Loaded query={useDialects()}>
          {(dialects) => (
            <Rows
              label="Dialects"
              rows={dialects}
              keyOf={({ name }) => name}
              empty={<Empty title="No dialects" />}
              columns={[
                {
                  label: 'Dialect',
                  cell: ({ name, description }) => (
                    <>
                      <strong>{name}</strong>
                      <Aside>{description}</Aside>
                    </>
                  ),
                },
                {
                  label: 'Signature header',
                  wide: true,
                  cell: ({ signature }) => (
                    <span className="nowrap">
                      <Mono>{signature?.header ?? '–'}</Mono>
                    </span>
                  ),
                },
                {
                  label: 'Kind',
                  cell: ({ preset }) => (
                    <Pill tone={preset ? 'idle' : 'busy'}>{preset ? 'Preset' : 'Your own'}</Pill>
                  ),
                },
                {
                  label: 'Handshake',
                  cell: ({ handshake }) => (
                    <span className="nowrap">{handshake === 'none' ? '–' : handshake}</span>
                  ),
                },
                { label: 'Actions', unlabelled: true, cell: buttons },
              ]}
            />
          )}
        </Loaded>
      </Panel>
      {open?.action === 'new' && <DialectDialog onClose={close} />}
      {open?.action === 'edit' && (
        <Editing<DialectView> path={pathOf(open.dialect.name)} onClose={close}>
          {(stored) => <DialectDialog dialect={stored} onClose={close} />}
        </Editing>
      )}
      {open?.action === 'view' && (
        <Dialog title={open.dialect.name} wide onClose={close}>
          <Code label="Definition" text={stringifyJson(definitionOf(open.dialect))} json />
        </Dialog>
      )}
      {open?.action === 'delete' && (
        <DeletionDialog
          title={`Delete ${open.dialect.name}?`}
          path={pathOf(open.dialect.name)}
          onClose={close}
        >
          A dialect can be deleted only while no tenant or subscription uses it.
        </DeletionDialog>
      )}
    </Page>
  );
}
