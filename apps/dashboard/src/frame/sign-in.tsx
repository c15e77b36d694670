import { Button, Center, PasswordInput, Stack, Text, Title } from '@mantine/core';
import type { ReactNode } from 'react';
import { invalidField } from '#values';
import { readText, ROOT } from '../api/client.js';
import { setCredential } from '../api/credential.js';
import { endsSession, IDENTITY } from '../api/queries.js';
import { BRAND } from '../brand/brand.js';
import { Form, useForm } from '../widgets/form.js';

/** What is shown in place of the dashboard to someone who is not let in. */
export function Doorway({
  title,
  message,
  children,
}: {
  title: string;
  message: string;
  children: ReactNode;
}): ReactNode {
  return (
    <Center component="main" mih="100vh" p="md">
      <title>{`${title} · ${BRAND.name}`}</title>
      <Stack className="panel" w="26rem" p="xl">
        <img className="logo" src={BRAND.logo} alt="" height={40} />
        <Title order={1}>{title}</Title>
        <Text c="dimmed" size="sm">
          {message}
        </Text>
        {children}
      </Stack>
    </Center>
  );
}

async function tryKey(given: string): Promise<string> {
  const key = given.trim();
  if (!/^[ -~]+$/.test(key)) throw invalidField('key', 'Paste the whole key, and nothing else.');
  await readText(IDENTITY, key).catch((error: unknown) => {
    throw endsSession(error) ? invalidField('key', error.message) : error;
  });
  return key;
}

export function CompanySignIn(): ReactNode {
  return (
    BRAND.signIn && (
      <Button component="a" href={new URL('../auth/login', ROOT).href} onClick={() => setCredential(null)}>
        Sign in with your company account
      </Button>
    )
  );
}

export function SignIn(): ReactNode {
  const form = useForm({ key: '' }, ({ key }) => tryKey(key), setCredential);
  return (
    <Doorway
      title={`Sign in to ${BRAND.name}`}
      message="Partners open the portal link that they were given. Operators use their own account or key."
    >
      {' '}
      <CompanySignIn />{' '}
      <Form form={form} submit="Sign in">
        <PasswordInput label="Admin or API key" autoComplete="off" autoFocus {...form.text('key')} />
      </Form>
    </Doorway>
  );
}
