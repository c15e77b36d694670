import { Accordion, Button, Group, SimpleGrid, Stack, Title } from '@mantine/core';
import { IconPlus } from '@tabler/icons-react';
import { useState, type ReactNode } from 'react';
import { stringifyJson } from '#values';
import { useCatalog } from '../api/queries.js';
import { useMay } from '../session/session.js';
import { Code } from '../widgets/code.js';
import { DeletionDialog, Editing } from '../widgets/dialogs.js';
import { FilterBar, Search, useAddress } from '../widgets/filters.js';
import { Empty, Notice, Page, Panel } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Aside, Mono, Status } from '../widgets/marks.js';
import { categoriesOf, type Listed } from './categories.js';
import { ExportButton, ImportDialog } from './documents.js';
import { TypeDialog, typePath } from './type-dialog.js';
import { Versions } from './versions.js';

function Document({ title, value }: { title: string; value: unknown }): ReactNode {
  return (
    <Stack gap={6}>
      <Title order={3}>{title}</Title>
      {value === null ? (
        <Aside>None is published.</Aside>
      ) : (
        <Code label={title} text={stringifyJson(value)} json />
      )}
    </Stack>
  );
}

function Details({ type }: { type: Listed }): ReactNode {
  const [dialog, setDialog] = useState<'edit' | 'delete'>();
  const close = (): void => setDialog(undefined);
  const mayChange = useMay()('configure all');
  if (type.builtIn)
    return 'Its data holds the subscriptionId. It is sent only to subscriptions that name it or webhook.*, and not to those for all events.';
  return (
    <Stack>
      <SimpleGrid cols={{ base: 1, md: 2 }}>
        <Document title="Example" value={type.example} />
        <Document title="Schema" value={type.schema} />
      </SimpleGrid>
      <Versions type={type} />
      {mayChange && (
        <Group gap="xs">
          <Button size="xs" variant="default" onClick={() => setDialog('edit')}>
            Edit
          </Button>
          <Button size="xs" variant="default" onClick={() => setDialog('delete')}>
            Delete
          </Button>
        </Group>
      )}
      {dialog === 'edit' && (
        <Editing<Listed> path={typePath(type.name)} onClose={close}>
          {(stored) => <TypeDialog type={stored} onClose={close} />}
        </Editing>
      )}
      {dialog === 'delete' && (
        <DeletionDialog title={`Delete ${type.name}?`} path={typePath(type.name)} onClose={close}>
          Subscriptions that name it keep it, and new ones cannot choose it. To warn partners first, mark it
          as deprecated instead.
        </DeletionDialog>
      )}
    </Stack>
  );
}

function Category({ title, types }: { title: string; types: Listed[] }): ReactNode {
  const [open, setOpen] = useState<string[]>([]);
  return (
    <Panel title={title} flush>
      <Accordion multiple value={open} onChange={setOpen} variant="filled" transitionDuration={0} py="xs">
        {types.map((type) => (
          <Accordion.Item key={type.name} value={type.name} bg="none">
            <Accordion.Control fz="sm" styles={{ label: { paddingBlock: 6 } }}>
              <Mono>{type.name}</Mono> {type.status !== 'active' && <Status of={type.status} />}
              <Aside>{type.description}</Aside>
            </Accordion.Control>
            <Accordion.Panel>{open.includes(type.name) && <Details type={type} />}</Accordion.Panel>
          </Accordion.Item>
        ))}
      </Accordion>
    </Panel>
  );
}

export function CatalogPage(): ReactNode {
  const [{ q }] = useAddress('q');
  const [dialog, setDialog] = useState<'add' | 'import'>();
  const close = (): void => setDialog(undefined);
  const actions = (
    <>
      <ExportButton />
      {useMay()('configure all') && (
        <>
          <Button variant="default" onClick={() => setDialog('import')}>
            Import…
          </Button>
          <Button leftSection={<IconPlus size={16} />} onClick={() => setDialog('add')}>
            New event type
          </Button>
        </>
      )}
    </>
  );
  return (
    <Page title="Event catalog" lead="The events that can be subscribed to." actions={actions}>
      <FilterBar>
        <Search placeholder="Name, description or category" />
      </FilterBar>
      <Loaded query={useCatalog()}>
        {(catalog) => {
          const categories = categoriesOf(catalog, q);
          return (
            <>
              {catalog.length === 0 && (
                <Notice tone="idle" title="The catalog is empty">
                  Until the operator fills it, a subscription may name any event type.
                </Notice>
              )}
              {categories.map(([title, types]) => (
                <Category key={title} title={title} types={types} />
              ))}
              {categories.length === 0 && <Empty title="No event type matches" />}
            </>
          );
        }}
      </Loaded>
      {dialog === 'add' && <TypeDialog onClose={close} />}
      {dialog === 'import' && <ImportDialog onClose={close} />}
    </Page>
  );
}
