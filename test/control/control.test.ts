import { readFileSync } from 'node:fs';
import { afterAll, describe } from '@jest/globals';
import { freePort } from '../../apps/cli/src/embedded/ports.js';
import { createAuthority } from '../harness/certificates.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { startSecuredPostgres } from '../operations/servers.js';
import { useFolder } from '../operations/tools.js';
import { alertTests, MAILS_AN_HOUR } from './alerting.js';
import { erasureTests } from './erasing.js';
import { startMailServer } from './mail-server.js';
import { recoveryTests } from './recovering.js';
import { Scene } from './scene.js';
import { searchTests } from './searching.js';
import { waitingTests } from './waiting.js';
import { walks } from './walks.js';
import { watchingTests } from './watching.js';

const LOGO =
  '<svg xmlns="http://www.w3.org/2000/svg" width="77" height="77"><circle cx="38" cy="38" r="36" fill="#f90"/></svg>';

const mailServer = await startMailServer();
let postgres;
// These share one installation. Its PostgreSQL is one that comes with pg_dump.
const hookyard = useHookyard(async () => {
  const authority = await createAuthority();
  postgres = await startSecuredPostgres(folder.path, await authority.valid());
  const tls = `sslmode=verify-full&sslrootcert=${authority.writeCa(folder.path)}`;
  return {
    HOOKYARD_DATABASE_URL: `${postgres.url('postgres')}?${tls}`,
    HOOKYARD_PARTITIONS: '1',
    HOOKYARD_PURGE_INTERVAL: '1s',
    // Long, so that no test passes because a sweep made up for a lost message.
    HOOKYARD_SWEEP_INTERVAL: '10m',
    HOOKYARD_SCHEMA_REGISTRY_URL: `http://127.0.0.1:${await freePort()}`,
    HOOKYARD_PUBLISH_ATTEMPTS: 'true',
    HOOKYARD_MODULES: 'ledger',
    HOOKYARD_SMTP_URL: mailServer.url,
    HOOKYARD_MAIL_FROM: 'Northwind <webhooks@northwind.example>',
    HOOKYARD_MAIL_RATE_LIMIT: String(MAILS_AN_HOUR),
    HOOKYARD_PORTAL_NAME: 'Northwind',
    HOOKYARD_PORTAL_LOGO_FILE: folder.write('logo.svg', LOGO),
    HOOKYARD_PORTAL_COLOR: '#f90',
  };
});
afterAll(() => Promise.all([mailServer.close(), postgres?.stop()]));
const folder = useFolder();
const newReceiver = useReceivers();
const newScene = async (fields?) => new Scene(hookyard, await hookyard.tenant(fields), await newReceiver());

async function dump() {
  const path = `${folder.path}/dump.sql`;
  await postgres.run('pg_dump', `--file=${path}`, hookyard.env.HOOKYARD_DATABASE_URL);
  return readFileSync(path, 'utf8');
}

// First, since it counts all that the installation has done.
describe("the operator's view", () => watchingTests(hookyard, newScene));
describe('waiting deliveries', () => waitingTests(newScene));
describe('recovery', () => recoveryTests(hookyard, newScene));
describe('a delivery is found', () => searchTests(hookyard, newScene));
describe('an erasure', () => erasureTests(hookyard, newScene, dump));
describe('alerts', () => alertTests(hookyard, newScene, mailServer));
describe('in the browser', () => walks(hookyard, newScene));
