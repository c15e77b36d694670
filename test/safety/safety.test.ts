import { afterAll, describe } from '@jest/globals';
import { startMailServer } from '../control/mail-server.js';
import { Scene } from '../control/scene.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { conditionTests } from './conditions.js';
import { identityTests } from './identity.js';
import { markerTest } from './marker.js';
import { secretTests } from './secrets.js';

const mailServer = await startMailServer();
const hookyard = useHookyard({
  HOOKYARD_PARTITIONS: '1',
  HOOKYARD_PUBLISH_ATTEMPTS: 'true',
  HOOKYARD_LOG_LEVEL: 'debug',
  HOOKYARD_SMTP_URL: mailServer.url,
  HOOKYARD_MAIL_FROM: 'webhooks@northwind.example',
});
afterAll(() => mailServer.close());
const newReceiver = useReceivers();
const newScene = async (fields?) => new Scene(hookyard, await hookyard.tenant(fields), await newReceiver());

describe('a marker', () => markerTest(hookyard, newScene, newReceiver, mailServer));
describe('secrets', () => secretTests(hookyard, newScene, newReceiver));
describe("an event's identity", () => identityTests(hookyard, newScene));
describe('a conditional write', () => conditionTests(hookyard, newScene));
