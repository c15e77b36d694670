import { Stack } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { CatalogImport } from '#contracts';
import { indentedJson, invalidField } from '#values';
import { readText, request } from '../api/client.js';
import { Dialog, FormDialog, type Closable } from '../widgets/dialogs.js';
import { DownloadButton } from '../widgets/download.js';
import { useForm } from '../widgets/form.js';
import { Facts, Notice } from '../widgets/layout.js';

type Imported = CatalogImport & { notes: string[] };

export function ImportDialog({ onClose }: Closable): ReactNode {
  const [imported, setImported] = useState<Imported>();
  const form = useForm(
    { chosen: undefined as File | undefined },
    async ({ chosen }) => {
      if (!chosen) throw invalidField('file', 'Choose one.');
      return request<Imported>('POST', '/catalog/import', chosen);
    },
    setImported,
  );
  if (imported) {
    const { created, updated, unchanged, notes } = imported;
    return (
      <Dialog title="Import a catalog" onClose={onClose}>
        <Stack>
          <Notice tone="good" title="It is imported">
            {notes.join(' ')}
          </Notice>
          <Facts of={{ New: created, Changed: updated, Unchanged: unchanged }} />
        </Stack>
      </Dialog>
    );
  }
  return (
    <FormDialog title="Import a catalog" form={form} submit="Import" onClose={onClose}>
      <div>
        AsyncAPI, OpenAPI with webhooks, or a catalog file, in JSON or YAML. It adds and updates all of its
        types, or none.
      </div>
      <input type="file" aria-label="File" onChange={({ target }) => form.set('chosen', target.files?.[0])} />
    </FormDialog>
  );
}

export function ExportButton(): ReactNode {
  return (
    <DownloadButton
      file="asyncapi.json"
      read={async () => [indentedJson(await readText('/catalog/asyncapi'))]}
    >
      Download as AsyncAPI
    </DownloadButton>
  );
}
