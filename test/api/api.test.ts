import { describe } from '@jest/globals';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { authorizationTests } from './authorization.js';
import { cliTests } from './cli.js';
import { clientTests } from './client.js';
import { grpcTests } from './grpc.js';
import { inputTests } from './input.js';
import { referenceTests } from './reference.js';

// These share one installation, whose small heap shows that no refused input is held whole.
const hookyard = useHookyard({}, (hookyard) =>
  hookyard.serve([], { NODE_OPTIONS: '--max-old-space-size=256' }),
);
const newReceiver = useReceivers();

describe('input as people send it', () => inputTests(hookyard, newReceiver));
describe('gRPC', () => grpcTests(hookyard, newReceiver));
describe('the client', () => clientTests(hookyard, newReceiver));
describe('the command line', () => cliTests(hookyard, newReceiver));
describe('who may call what', () => authorizationTests(hookyard));
describe('the reference', () => referenceTests(hookyard));
