import { describe } from '@jest/globals';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { freePort } from '../../apps/cli/src/embedded/ports.js';
import { auditTests } from './audit.js';
import { configurationTests } from './configuration.js';
import { keyTests } from './keys.js';
import { startProvider } from './provider.js';
import { signInTests } from './sign-in.js';
import { usageTests } from './usage.js';

const port = await freePort();
const provider = await startProvider(`http://127.0.0.1:${port}/auth/callback`);
const hookyard = useHookyard({
  HOOKYARD_HTTP_PORT: String(port),
  HOOKYARD_OIDC_ISSUER: provider.issuer,
  HOOKYARD_OIDC_CLIENT_ID: 'hookyard',
  HOOKYARD_OIDC_CLIENT_SECRET: provider.secret,
  HOOKYARD_OIDC_ROLES: JSON.stringify({ sre: ['admin'], 'cn=support,dc=shop': ['view', 'edit'] }),
});
const newReceiver = useReceivers();

describe('operator keys', () => keyTests(hookyard, newReceiver));
describe('the audit log', () => auditTests(hookyard, newReceiver));
describe('usage, service levels and search', () => usageTests(hookyard, newReceiver));
describe('signing in', () => signInTests(hookyard, provider, newReceiver));
// Last, since it prunes.
describe('configuration from files', () => configurationTests(hookyard, newReceiver));
