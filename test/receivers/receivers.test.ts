import { describe, expect, test } from '@jest/globals';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { authenticationTests } from './authentication.js';
import { leakedKeyTests } from './leaked-key.js';
import { pacingTests } from './pacing.js';
import { requestTests } from './requests.js';
import { Scene } from './scene.js';
import { signingTests } from './signing.js';
import { transformationTests } from './transformations.js';

// These share one installation.
const hookyard = useHookyard({
  HOOKYARD_LOG_LEVEL: 'debug',
  HOOKYARD_PARTITIONS: '1',
  TZ: 'Asia/Tokyo',
  HOOKYARD_SPARE_MASTER_KEY: 'the-next-master-key-of-32-characters',
});
const newReceiver = useReceivers();
const secrets: string[] = [];
const newScene = async (options?) =>
  new Scene(hookyard, await hookyard.tenant(), await newReceiver(options), secrets);

describe('pacing', () => pacingTests(newScene));
describe('a request', () => requestTests(newScene));
describe('a transformation', () => transformationTests(newScene));
describe('authentication', () => authenticationTests(newScene));
describe('signing', () => signingTests(newScene));

test('no secret is in any log line, metric, table or topic', async () => {
  const scene = await newScene();
  const [password, inUrl] = [scene.secret(), 'token-in-the-url'];
  scene.receiver.reply(({ headers }) => ({
    status: 401,
    body: `Who is ${headers.authorization}, or ${password}?`,
  }));
  await scene.tenant.subscribe(scene.receiver.url(`/${inUrl}?token=${inUrl}`), {
    auth: { type: 'basic', username: 'u', password },
    retry: { maxAttempts: 1 },
  });
  await scene.deliver({}, { status: 'dead' });
  secrets.push(btoa(`u:${password}`));
  await hookyard.records('dead-letter', 1, scene.tenant.id);

  const tables = await hookyard.sql(
    `SELECT schemaname || '.' || tablename AS name FROM pg_tables WHERE schemaname IN ('delivery', 'subscriptions')`,
  );
  const metrics = await (
    await fetch(`http://127.0.0.1:${hookyard.processes[0].env.HOOKYARD_OPS_PORT}/metrics`)
  ).text();
  const places = { log: hookyard.output, metrics };
  for (const { name } of tables)
    places[name] = JSON.stringify(await hookyard.sql(`SELECT t::text FROM ${name} t`));
  for (const topic of ['directory', 'events', 'deliveries', 'dead-letter'])
    places[topic] = (await hookyard.records(topic, 1)).map(({ value }) => value).join();

  const holding = (text) => Object.keys(places).filter((name) => places[name].includes(text));
  expect(holding('Who is Basic ********, or ********?')).toContain('dead-letter');
  expect(secrets.flatMap(holding)).toEqual([]);
  expect(holding(inUrl).sort()).toEqual(['subscriptions.states', 'subscriptions.stream_events']);
});

// Last, since it replaces the process.
describe('a leaked master key', () => leakedKeyTests(hookyard, newScene));
