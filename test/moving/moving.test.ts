import { describe } from '@jest/globals';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { useFolder } from '../operations/tools.js';
import { exportTests } from './exporting.js';
import { fromSvixTests } from './from-svix.js';
import { importTests } from './importing.js';
import { Mover } from './mover.js';
import { svixTests } from './svix.js';
import { vendorTests } from './vendors.js';

const hookyard = useHookyard({ HOOKYARD_PARTITIONS: '1', HOOKYARD_PURGE_INTERVAL: '1s' });
const newReceiver = useReceivers();
const mover = new Mover(hookyard, useFolder());

describe('an import', () => importTests(mover, newReceiver));
describe("each vendor's page", () => vendorTests(mover, newReceiver));
// From here on the catalog has entries, so subscriptions may name only those.
describe("Svix's client", () => svixTests(hookyard, newReceiver));
describe('an import from Svix', () => fromSvixTests(mover, newReceiver));
// Last, so that it moves all that the others have made.
describe('an export', () => exportTests(mover, newReceiver));
