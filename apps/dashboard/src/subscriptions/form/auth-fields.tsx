import { NativeSelect, SimpleGrid, Stack, TextInput } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import { JsonInput } from '../../widgets/code.js';
import type { FormState } from '../../widgets/form.js';
import { Panel } from '../../widgets/layout.js';
import { SecretInput } from '../../widgets/secret-input.js';
import { hasUrl, type Draft } from './draft.js';

const TYPES = [
  { value: '', label: 'None' },
  { value: 'basic', label: 'Basic' },
  { value: 'oauth2', label: 'OAuth2 client credentials' },
];

export function AuthFields({ form }: { form: FormState<Draft> }): ReactNode {
  const { values } = form;
  const type = hasUrl(values) && values['auth.type'];
  const [hadTls] = useState(Boolean(values['tls.ca'] || values['tls.clientCertificate']));
  const pem = { rows: 3, placeholder: '-----BEGIN CERTIFICATE-----' };
  return (
    <Panel title="Authentication">
      {hasUrl(values) && (
        <NativeSelect label="How requests sign in" data={TYPES} {...form.text('auth.type')} />
      )}
      {type === 'basic' && (
        <SimpleGrid cols={{ base: 1, sm: 2 }}>
          <TextInput label="User name" autoComplete="off" {...form.text('auth.username')} />
          <SecretInput label="Password" {...form.text('auth.password')} />
        </SimpleGrid>
      )}
      {type === 'oauth2' && (
        <>
          <TextInput
            label="Token URL"
            type="url"
            placeholder="https://example.com/oauth/token"
            {...form.text('auth.tokenUrl')}
          />
          <SimpleGrid cols={{ base: 1, sm: 2 }}>
            <TextInput label="Client id" autoComplete="off" {...form.text('auth.clientId')} />
            <SecretInput label="Client secret" {...form.text('auth.clientSecret')} />
            <TextInput label="Scope" placeholder="Optional" {...form.text('auth.scope')} />
            <TextInput label="Audience" placeholder="Optional" {...form.text('auth.audience')} />
            <TextInput label="Resource" placeholder="Optional" {...form.text('auth.resource')} />
          </SimpleGrid>
        </>
      )}
      <details open={hadTls || Boolean(form.errorAt('tls')) || undefined}>
        <summary>A private authority, or mutual TLS</summary>
        <Stack mt="sm">
          <JsonInput
            label="Authority"
            description="Trusted beside the public ones."
            {...pem}
            {...form.text('tls.ca')}
          />
          <JsonInput
            label="Client certificate"
            description="With its chain."
            {...pem}
            {...form.text('tls.clientCertificate')}
          />
          <SecretInput label="Client key" isLong {...form.text('tls.clientKey')} />
        </Stack>
      </details>
    </Panel>
  );
}
