import { Button, Group, NativeSelect, SimpleGrid, Stack } from '@mantine/core';
import { useDebouncedValue } from '@mantine/hooks';
import { keepPreviousData, useQuery, type UseQueryResult } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import { useLocation, useParams } from 'wouter';
import type { DeliveryView, EventView, Page as Listing, RequestPreview } from '#contracts';
import { request } from '../../api/client.js';
import { useApi, useAsOpened, useChange, useDialects, type Subscription } from '../../api/queries.js';
import { saveOver } from '../../api/saving.js';
import { useIdentity, useTenant } from '../../session/session.js';
import { Code, isJsonText, RequestHead } from '../../widgets/code.js';
import { Form, useForm } from '../../widgets/form.js';
import { Notice, Page, Panel } from '../../widgets/layout.js';
import { Loaded } from '../../widgets/loaded.js';
import { nameOf } from '../../widgets/naming.js';
import { ask } from '../../widgets/unsaved.js';
import { useVersions } from '../versions.js';
import { ScriptInput } from '../../widgets/script-input.js';
import { STARTER, templatesFor } from './templates.js';

const TYPING_MS = 400;

/** Its own latest events first, and then the tenant's. The last choice is a made-up one. */
function useEventChoices(path: string): { value: string; label: string; type?: string }[] | undefined {
  const own = useApi<Listing<DeliveryView>>(`${path}/deliveries?limit=20`);
  const all = useApi<Listing<EventView>>(`${useTenant().base}/events?limit=20`);
  const { seesPayloads } = useIdentity();
  if (own.isPending || all.isPending) return undefined;
  const types = new Map([
    ...(own.data?.data ?? []).map(({ eventId, eventType }) => [eventId, eventType] as const),
    ...(all.data?.data ?? []).map(({ id, type }) => [id, type] as const),
  ]);
  return [
    ...(seesPayloads ? [...types] : []).map(([id, type]) => ({ value: id, type, label: `${type} · ${id}` })),
    { value: '', label: 'A test event' },
  ];
}

function usePreview(
  path: string,
  transform: string,
  eventId: string | undefined,
  dataVersion?: string,
): UseQueryResult<RequestPreview> {
  return useQuery({
    queryKey: [path, 'preview', transform, eventId, dataVersion],
    queryFn: () =>
      request<RequestPreview>('POST', `${path}/preview`, {
        transform,
        eventId: eventId || undefined,
        dataVersion,
      }),
    enabled: eventId !== undefined,
    placeholderData: keepPreviousData,
    gcTime: 0,
  });
}

function Result({
  of: { method, url, headers, body, cancelled, error, logs },
}: {
  of: RequestPreview;
}): ReactNode {
  return (
    <>
      {error && (
        <Notice
          tone="warn"
          title={error.line === null ? 'The script fails' : `The script fails on line ${error.line}`}
        >
          {error.message}
        </Notice>
      )}
      {cancelled && <Notice tone="idle" title="The script cancels this webhook" />}
      {headers && <RequestHead label="Request headers" line={`${method} ${url}`} headers={headers} />}
      {body !== null && <Code label="Request body" text={body} json={isJsonText(body)} />}
      {logs.length > 0 && <Code label="Console" text={logs.map((line) => `› ${line}`).join('\n')} />}
    </>
  );
}

function Editor({ subscription, path }: { subscription: Subscription; path: string }): ReactNode {
  const [, navigate] = useLocation();
  const form = useForm(
    { transform: subscription.transform ?? STARTER },
    ({ transform }) =>
      saveOver(subscription, 'PATCH', path, { transform: transform === STARTER ? null : transform }),
    () => navigate(path),
  );
  const choices = useEventChoices(path);
  const [chosen, choose] = useState<string>();
  const eventId = chosen ?? choices?.[0]!.value;
  const [script] = useDebouncedValue(form.values.transform, TYPING_MS);
  const type = choices?.find(({ value }) => value === eventId)?.type;
  const [versioned, own] = useVersions(subscription).find(([{ name }]) => name === type) ?? [];
  const [tried, tryVersion] = useState<string>();
  const versions = versioned?.versions!.map(({ dataVersion }) => dataVersion);
  const version = versions?.find((one) => one === tried);
  const preview = usePreview(path, script, eventId, version);
  const given = usePreview(path, '', eventId, version).data?.body;
  const dialect = useDialects().data?.find(({ name }) => name === subscription.dialect);
  const templates = dialect ? templatesFor(dialect, !!subscription.batch) : {};
  const [replaced, setReplaced] = useState<string>();
  const replaceWith = (template: string): void => {
    const { transform } = form.values;
    if ([STARTER, '', ...Object.values(templates)].includes(transform))
      return form.set('transform', template);
    const goOn = (): void => {
      setReplaced(transform);
      form.set('transform', template);
    };
    ask({ title: 'Replace your script?', text: 'Undo brings it back.', verb: 'Replace', goOn });
  };
  const undo = (): void => {
    form.set('transform', replaced!);
    setReplaced(undefined);
  };
  // The preview may be of what was typed a moment ago.
  const trial = useChange(
    () =>
      request<RequestPreview>('POST', `${path}/preview`, {
        transform: form.values.transform,
        eventId: eventId || undefined,
      }).catch(() => undefined),
    (result) => {
      if (!result?.error) return form.submit();
      const text = `${result.error.message} Each event on which it fails is retried, and then given up.`;
      ask({ title: 'The script fails on the previewed event', text, verb: 'Save anyway', goOn: form.submit });
    },
  );
  const saving = { ...form, submit: () => trial.mutate(), busy: form.busy || trial.isPending };
  return (
    <SimpleGrid cols={{ base: 1, lg: 2 }} style={{ alignItems: 'start' }}>
      <Panel title="Script">
        <Form form={saving} submit="Save" onCancel={() => navigate(path)}>
          <Group gap="xs">
            Replace it with a template:
            {Object.entries(templates).map(([name, template]) => (
              <Button key={name} variant="default" size="xs" onClick={() => replaceWith(template)}>
                {name}
              </Button>
            ))}
            {replaced !== undefined && (
              <Button variant="default" size="xs" onClick={undo}>
                Undo
              </Button>
            )}
          </Group>{' '}
          <ScriptInput
            label="JavaScript"
            description="It has no network and no timers, and may run for a second. Save it empty to remove it."
            badLine={preview.data?.error?.line}
            {...form.text('transform')}
          />
        </Form>
      </Panel>
      <Stack>
        <Panel title="Preview">
          <NativeSelect
            label="Event"
            description="Nothing is sent."
            data={choices ?? []}
            value={eventId ?? ''}
            onChange={({ target }) => choose(target.value)}
          />
          {versions && (
            <NativeSelect
              label="Version"
              description={`The subscription gets version ${own!.dataVersion}.`}
              data={versions}
              value={version ?? own!.dataVersion}
              onChange={({ target }) => tryVersion(target.value)}
            />
          )}
          <Loaded query={preview}>{(result) => <Result of={result} />}</Loaded>
        </Panel>
        {given && (
          <Panel title="What webhook.payload holds">
            <Code label="Payload before the script" text={given} json />
          </Panel>
        )}
      </Stack>
    </SimpleGrid>
  );
}

export function TransformPage(): ReactNode {
  const { base, canEdit } = useTenant();
  const path = `${base}/subscriptions/${useParams<{ id: string }>().id}`;
  const query = useAsOpened<Subscription>(path);
  return (
    <Page title="Transformation" lead={query.data && nameOf(query.data)} back={[path, 'Back']}>
      {canEdit ? (
        <Loaded query={query}>{(subscription) => <Editor subscription={subscription} path={path} />}</Loaded>
      ) : (
        <Notice tone="idle" title="You can view, but not change">
          Ask for a link with the edit permission.
        </Notice>
      )}
    </Page>
  );
}
