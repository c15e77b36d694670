import { afterAll, describe } from '@jest/globals';
import { startMailServer } from '../control/mail-server.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { laterTests, purgeTests } from './later.js';
import { manyTests } from './many.js';
import { planTests } from './plans.js';
import { versionTests } from './versions.js';

const mailServer = await startMailServer();
afterAll(() => mailServer.close());
const hookyard = useHookyard({
  HOOKYARD_SMTP_URL: mailServer.url,
  HOOKYARD_MAIL_FROM: 'hookyard@shop.example',
});
const newReceiver = useReceivers();

describe('plans', () => planTests(hookyard, newReceiver));
describe('versions', () => versionTests(hookyard, newReceiver, mailServer));
describe('later, or only the latest', () => laterTests(hookyard, newReceiver));
describe('one event for many', () => manyTests(hookyard, newReceiver));
describe('days later', () => purgeTests(newReceiver));
