import { NativeSelect, SimpleGrid, Switch, Textarea, TextInput } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import { useLocation, useParams } from 'wouter';
import type { DialectView, TenantView } from '#rpc';
import { request } from '../../api/client.js';
import { useAll, useApi, useDialects, type Subscription } from '../../api/queries.js';
import { useIdentity, useTenant } from '../../session/session.js';
import { SecretDialog } from '../../widgets/dialogs.js';
import { Form, useForm, type FormState } from '../../widgets/form.js';
import { Notice, Page, Panel } from '../../widgets/layout.js';
import { Loaded, Loading } from '../../widgets/loaded.js';
import { BLANK, changesIn, draftOf, type Draft } from './draft.js';
import { FilterEditor } from './filter-editor.js';
import { HeaderFields } from './header-fields.js';
import { PacingFields } from './pacing-fields.js';
import { TypePicker } from './type-picker.js';

type Saved = Subscription & { secret?: string };

function TargetFields({ form }: { form: FormState<Draft> }): ReactNode {
  const modules = useAll<{ name: string }>('/modules').data?.map(({ name }) => name) ?? [];
  const choices = [...new Set([...modules, form.values.module])]
    .filter(Boolean)
    .map((name) => ({ value: name, label: `The module ${name}` }));
  return (
    <Panel title="Endpoint">
      {choices.length > 0 && (
        <NativeSelect
          label="Send to"
          data={[{ value: '', label: 'A URL' }, ...choices]}
          {...form.text('module')}
        />
      )}
      {!form.values.module && (
        <TextInput label="URL" type="url" placeholder="https://example.com/webhooks" {...form.text('url')} />
      )}
      <SimpleGrid cols={{ base: 1, sm: 2 }}>
        <TextInput label="Name" placeholder="Optional" {...form.text('name')} />
        <Textarea
          label="Description"
          placeholder="Optional"
          rows={1}
          resize="vertical"
          {...form.text('description')}
        />
      </SimpleGrid>
    </Panel>
  );
}

interface FormProps {
  dialects: DialectView[];
  initial: Draft;
  stored?: Subscription;
}

function SubscriptionForm({ dialects, stored, ...props }: FormProps): ReactNode {
  const list = `${useTenant().base}/subscriptions`;
  const [, navigate] = useLocation();
  const [initial] = useState(props.initial);
  const [created, setCreated] = useState<Saved>();
  const show = (subscription?: Subscription): void =>
    navigate(subscription ? `${list}/${subscription.id}` : list);
  const form = useForm(
    initial,
    (draft) =>
      stored
        ? request<Saved>('PATCH', `${list}/${stored.id}`, changesIn(draft, initial, stored))
        : request<Saved>('POST', list, changesIn(draft, BLANK)),
    (saved) => (saved.secret ? setCreated(saved) : show(saved)),
  );
  const dialect = dialects.find(({ name }) => name === form.values.dialect);
  return (
    <>
      <Form form={form} submit={stored ? 'Save' : 'Create subscription'} onCancel={() => show(stored)}>
        <TargetFields form={form} />
        <TypePicker form={form} />
        <FilterEditor form={form} />
        <Panel title="Requests">
          <NativeSelect
            label="Dialect"
            description={dialect?.description}
            inputWrapperOrder={['label', 'input', 'description', 'error']}
            data={dialects.map(({ name }) => name)}
            {...form.text('dialect')}
          />
          <Switch
            label="Sign each request"
            description="Lets your receiver check that a request came from us."
            {...form.flag('signed')}
          />
          {!stored && (
            <TextInput
              label="Your own secret"
              placeholder="Leave blank to have one generated"
              autoComplete="off"
              {...form.text('secret')}
            />
          )}
          <HeaderFields form={form} />
        </Panel>
        {dialect && <PacingFields form={form} dialect={dialect} />}
      </Form>
      {created?.secret && (
        <SecretDialog
          title="The subscription is created"
          label="Signing secret"
          secret={created.secret}
          onClose={() => show(created)}
        >
          Your receiver needs this secret to verify signatures. If you lose it, rotate it.
        </SecretDialog>
      )}
    </>
  );
}

function FormPage({
  title,
  back,
  children,
}: {
  title: string;
  back: string;
  children: (dialects: DialectView[]) => ReactNode;
}): ReactNode {
  const query = useDialects();
  return (
    <Page title={title} back={[back, 'Back']} narrow>
      {useTenant().canEdit ? (
        <Loaded query={query}>{children}</Loaded>
      ) : (
        <Notice tone="idle" title="You can view, but not change">
          Ask for a link with the edit permission.
        </Notice>
      )}
    </Page>
  );
}

export function NewSubscriptionPage(): ReactNode {
  const { base } = useTenant();
  const own = useIdentity().tenant;
  const opened = useApi<TenantView>(base, { enabled: !own });
  const formFor = (tenant: { dialect: string | null }, dialects: DialectView[]): ReactNode => (
    <SubscriptionForm dialects={dialects} initial={{ ...BLANK, dialect: tenant.dialect ?? 'standard' }} />
  );
  return (
    <FormPage title="New subscription" back={`${base}/subscriptions`}>
      {(dialects) =>
        own ? formFor(own, dialects) : <Loaded query={opened}>{(tenant) => formFor(tenant, dialects)}</Loaded>
      }
    </FormPage>
  );
}

export function EditSubscriptionPage(): ReactNode {
  const path = `${useTenant().base}/subscriptions/${useParams<{ id: string }>().id}`;
  const query = useApi<Subscription>(path);
  const formFor = (stored: Subscription, dialects: DialectView[]): ReactNode => {
    const dialect = dialects.find(({ name }) => name === stored.dialect);
    // The form keeps its first values, so those must not come from the cache.
    if (!dialect || !query.isFetchedAfterMount) return <Loading />;
    return <SubscriptionForm dialects={dialects} stored={stored} initial={draftOf(stored, dialect)} />;
  };
  return (
    <FormPage title="Edit subscription" back={path}>
      {(dialects) => <Loaded query={query}>{(stored) => formFor(stored, dialects)}</Loaded>}
    </FormPage>
  );
}
