import { NativeSelect, SimpleGrid, Switch, Textarea, TextInput } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import { useLocation } from 'wouter';
import type { DialectView } from '#contracts';
import { request } from '../../api/client.js';
import type { Subscription } from '../../api/queries.js';
import { saveOver } from '../../api/saving.js';
import { useTenant } from '../../session/session.js';
import { SecretDialog } from '../../widgets/dialogs.js';
import { Form, useForm, type FormState } from '../../widgets/form.js';
import { Panel } from '../../widgets/layout.js';
import { AuthFields } from './auth-fields.js';
import { BLANK, changesIn, hasUrl, type Draft } from './draft.js';
import { FilterEditor } from './filter-editor.js';
import { HeaderFields } from './header-fields.js';
import { PacingFields } from './pacing-fields.js';
import { TargetFields } from './target-fields.js';
import { TypePicker } from './type-picker.js';
import { VersionFields } from './version-fields.js';

type Saved = Subscription & { secret?: string };

function EndpointFields({ form }: { form: FormState<Draft> }): ReactNode {
  return (
    <Panel title="Endpoint">
      <TargetFields form={form}>
        <TextInput label="URL" type="url" placeholder="https://example.com/webhooks" {...form.text('url')} />
      </TargetFields>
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
      <TextInput
        label="Alerts go to"
        description="Up to five mail addresses, told when it fails, is disabled or recovers. Each is asked to confirm."
        placeholder="Your account's addresses"
        {...form.text('alertEmails')}
      />
    </Panel>
  );
}

/** Nobody was shown the secret behind a public key, so a change to HMAC comes with a new one. */
async function update(stored: Subscription, path: string, changes: Record<string, unknown>): Promise<Saved> {
  if (changes.signature !== 'hmac') return saveOver(stored, 'PATCH', path, changes);
  const secret = `whsec_${btoa(String.fromCharCode(...crypto.getRandomValues(new Uint8Array(32))))}`;
  return { ...(await saveOver<Saved>(stored, 'PATCH', path, { ...changes, secret })), secret };
}

interface FormProps {
  dialects: DialectView[];
  initial: Draft;
  stored?: Subscription;
}

export function SubscriptionForm({ dialects, stored, ...props }: FormProps): ReactNode {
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
        ? update(stored, `${list}/${stored.id}`, changesIn(draft, initial, stored))
        : request<Saved>('POST', list, changesIn(draft, BLANK)),
    (saved) => (saved.secret && !saved.publicKey ? setCreated(saved) : show(saved)),
  );
  const dialect = dialects.find(({ name }) => name === form.values.dialect);
  return (
    <>
      <Form form={form} submit={stored ? 'Save' : 'Create subscription'} onCancel={() => show(stored)}>
        <EndpointFields form={form} />
        <TypePicker form={form} />
        <VersionFields form={form} createdAt={stored?.createdAt} />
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
          {!form.values.module && (
            <SimpleGrid cols={{ base: 1, sm: 2 }}>
              {hasUrl(form.values) && (
                <NativeSelect label="Method" data={['POST', 'PUT', 'PATCH']} {...form.text('method')} />
              )}
              <NativeSelect
                label="Signature"
                data={[
                  { value: 'hmac', label: 'HMAC, with a shared secret' },
                  { value: 'ed25519', label: 'ed25519, with a public key' },
                ]}
                {...form.text('signature')}
              />
            </SimpleGrid>
          )}
          {!stored && (
            <TextInput
              label="Your own secret"
              placeholder="Leave blank to have one generated"
              autoComplete="off"
              {...form.text('secret')}
            />
          )}
          <Switch
            label="Also send the events of child accounts"
            description="Each request names the child."
            {...form.flag('includeChildren')}
          />
          <HeaderFields form={form} />
        </Panel>
        {!form.values.module && form.values.destination.type !== 'pull' && <AuthFields form={form} />}
        {dialect && <PacingFields form={form} dialect={dialect} />}
      </Form>
      {created?.secret && (
        <SecretDialog
          title={stored ? 'It has a new secret' : 'The subscription is created'}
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
