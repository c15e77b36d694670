import { afterAll, describe } from '@jest/globals';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { startRegistry } from '../harness/registry.js';
import { catalogTests } from './catalogs.js';
import { connectorTests } from './connectors.js';
import { formatTests } from './formats.js';
import { managingTests } from './managing.js';
import { redriveTests } from './redrives.js';
import { registryTests } from './registries.js';
import { Scene } from './scene.js';

const registry = await startRegistry();
// These share one installation.
const hookyard = useHookyard({ HOOKYARD_SCHEMA_REGISTRY_URL: registry.url });
const newReceiver = useReceivers();
const newScene = async () => new Scene(hookyard, registry, await newReceiver()).start();
afterAll(() => registry.close());

describe('records as other tools write them', () => formatTests(newScene));
describe('a redrive', () => redriveTests(newScene));
describe('a source', () => managingTests(newScene));
describe('what Debezium wrote', () => connectorTests(newScene));
describe("a registry's records", () => registryTests(newScene));
describe('a catalog', () => catalogTests(hookyard));
