import { Button, Checkbox, Group, List, Stack } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { LineOutcome, Page } from '#contracts';
import { invalidField, stringifyJson, type JsonObject } from '#values';
import { request, withQuery } from '../api/client.js';
import { Dialog, FormDialog, type Closable } from '../widgets/dialogs.js';
import { DownloadButton } from '../widgets/download.js';
import { useForm } from '../widgets/form.js';
import { Facts, Notice } from '../widgets/layout.js';

type Report = Record<LineOutcome['outcome'], number> & {
  notes: string[];
  lines: (LineOutcome & { line: number })[];
  dryRun: boolean;
};

function Outcome({ report }: { report: Report }): ReactNode {
  const { created, updated, unchanged, skipped, failed, notes, lines, dryRun } = report;
  const remarks = lines.flatMap(({ line, errors, notes }) => {
    const causes = errors.map(({ field, message }) => (field ? `${field}: ${message}` : message));
    return causes.length + notes.length > 0 ? `Line ${line}: ${[...causes, ...notes].join(' ')}` : [];
  });
  const stored =
    created + updated > 0
      ? failed > 0
        ? 'The good lines are imported'
        : 'It is imported'
      : 'Nothing was imported or changed';
  const title = dryRun ? 'It is checked, and nothing was stored' : stored;
  return (
    <Stack>
      <Notice tone={failed > 0 ? 'bad' : 'good'} title={title}>
        {[...notes, failed > 0 ? 'Mend the bad lines, and import the file again.' : ''].join(' ')}
      </Notice>
      <Facts of={{ New: created, Changed: updated, Unchanged: unchanged, Skipped: skipped, Bad: failed }} />
      <List size="sm">
        {remarks.map((remark) => (
          <List.Item key={remark}>{remark}</List.Item>
        ))}
      </List>
    </Stack>
  );
}

export function ImportPartnersDialog({ onClose }: Closable): ReactNode {
  const [report, setReport] = useState<Report>();
  const form = useForm(
    { chosen: undefined as File | undefined, dryRun: false },
    async ({ chosen, dryRun }) => {
      if (!chosen) throw invalidField('file', 'Choose one.');
      return { ...(await request<Report>('POST', `/import?dryRun=${dryRun}`, chosen)), dryRun };
    },
    setReport,
  );
  if (report) {
    return (
      <Dialog title="Import partners" onClose={onClose}>
        <Outcome report={report} />
      </Dialog>
    );
  }
  return (
    <FormDialog title="Import partners" form={form} submit="Import" onClose={onClose}>
      <div>
        Tenants, keys and subscriptions from another sender, as JSON Lines or CSV. No partner is told of it.
      </div>
      <input type="file" aria-label="File" onChange={({ target }) => form.set('chosen', target.files?.[0])} />
      <Checkbox
        label="Only check it"
        checked={form.values.dryRun}
        onChange={({ target }) => form.set('dryRun', target.checked)}
      />
    </FormDialog>
  );
}

export function ExportAllButton(): ReactNode {
  const [isOpen, setOpen] = useState(false);
  const read = async (secrets?: 'true'): Promise<string[]> => {
    const lines: string[] = [];
    let cursor: string | null = null;
    do {
      const page: Page<JsonObject> = await request(
        'GET',
        withQuery('/export', { limit: 1000, cursor, secrets }),
      );
      lines.push(...page.data.map((line) => `${stringifyJson(line)}\n`));
      cursor = page.nextCursor;
    } while (cursor);
    return lines;
  };
  return (
    <>
      <Button variant="default" onClick={() => setOpen(true)}>
        Export…
      </Button>
      {isOpen && (
        <Dialog title="Export" onClose={() => setOpen(false)}>
          <Stack>
            <div>
              Only the export with secrets can be restored. It holds every signing secret and credential in
              the clear, so keep it private. Subscriptions from the other one come in disabled.
            </div>
            <Group justify="flex-end" gap="xs">
              <DownloadButton file="export.jsonl" read={read}>
                Export without secrets
              </DownloadButton>
              <DownloadButton file="export-with-secrets.jsonl" read={() => read('true')}>
                Export with secrets
              </DownloadButton>
            </Group>
          </Stack>
        </Dialog>
      )}
    </>
  );
}
