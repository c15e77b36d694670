import { describe } from '@jest/globals';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { expansionTests } from './expansion.js';
import { jobTests } from './jobs.js';
import { openFilesTests } from './open-files.js';
import { quietClientTests } from './quiet-clients.js';

// These share one installation, with the heap that the chart's memory limit leaves.
const hookyard = useHookyard({ HOOKYARD_PARTITIONS: '1', NODE_OPTIONS: '--max-old-space-size=512' });
const receiving = useReceivers();

describe('a client that goes quiet', () => quietClientTests(hookyard));
describe('an input that expands', () => expansionTests(hookyard, receiving));
describe('a job that cannot finish', () => jobTests(hookyard, receiving));
describe('with few open files', () => openFilesTests(hookyard, receiving));
