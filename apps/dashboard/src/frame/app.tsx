import { Box, Button, Center, Loader } from '@mantine/core';
import { QueryClientProvider } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import { Router } from 'wouter';
import type { Identity } from '#contracts';
import { ROOT } from '../api/client.js';
import { setCredential, useCredential } from '../api/credential.js';
import { createQueryClient, endsSession, IDENTITY, useApi } from '../api/queries.js';
import { IdentityContext } from '../session/session.js';
import { Questions } from '../widgets/dialogs.js';
import { Notice } from '../widgets/layout.js';
import { useHasUnsaved } from '../widgets/unsaved.js';
import { Routes } from './routes.js';
import { Shell } from './shell.js';
import { CompanySignIn, Doorway, SignIn } from './sign-in.js';

const ENDINGS: Record<string, string> = {
  link_expired: 'This link has expired',
  invalid_link: 'This link does not work',
  tenant_disabled: 'Webhooks are not part of your plan',
};

function Admitted(): ReactNode {
  const { data: identity, error, refetch } = useApi<Identity>(IDENTITY, { refetchInterval: 60_000 });
  const hasUnsaved = useHasUnsaved();
  if (endsSession(error) && !(identity && hasUnsaved)) {
    return (
      <Doorway title={ENDINGS[error.code] ?? 'You are signed out'} message={error.message}>
        {error.code === 'session_ended' && <CompanySignIn />}
        <Button variant="default" onClick={() => setCredential(null)}>
          Sign in with a key
        </Button>
      </Doorway>
    );
  }
  if (identity) {
    return (
      <IdentityContext value={identity}>
        <Shell>
          {endsSession(error) && (
            <Box mb="md">
              <Notice tone="bad" title={ENDINGS[error.code] ?? 'You are signed out'}>
                Nothing more can be saved here. Copy what you typed, and open the page anew.
              </Notice>
            </Box>
          )}
          <Routes />
        </Shell>
        <Questions />
      </IdentityContext>
    );
  }
  return error ? (
    <Doorway title="The dashboard could not be opened" message={error.message}>
      <Button onClick={() => void refetch()}>Try again</Button>
    </Doorway>
  ) : (
    <Center h="100vh" role="status" aria-label="Loading">
      <Loader />
    </Center>
  );
}

function Session(): ReactNode {
  const [client] = useState(createQueryClient);
  const credential = useCredential();
  return <QueryClientProvider client={client}>{credential ? <Admitted /> : <SignIn />}</QueryClientProvider>;
}

/** Each credential gets a cache of its own, so nothing that one read is shown to the next. */
export function App(): ReactNode {
  return (
    <Router base={ROOT.pathname.replace(/\/$/, '')}>
      <Session key={useCredential()} />
    </Router>
  );
}
