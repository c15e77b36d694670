// The checks themselves: each takes what the first release recorded, with one thing changed.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { whole } from '../../libs/settings/src/kinds.js';
import { useFolder } from '../operations/tools.js';
import { Release } from './releases.js';
import { clientBreaks } from './surface/client.js';
import { commandBreaks } from './surface/commands.js';
import { metricBreaks } from './surface/metrics.js';
import { openApiBreaks } from './surface/openapi.js';
import { protobufBreaks } from './surface/protobuf.js';
import { describeSettings, settingBreaks } from './surface/settings.js';

const release = Release.all().at(-1);
const PASSES = null;

function expectVerdict(breaks: Iterable<string>, words: string | null) {
  expect([...breaks]).toEqual(words ? expect.arrayContaining([expect.stringContaining(words)]) : []);
}

function judges(file: string, check, cases: [string, (today) => unknown, string | null][]) {
  test.each(cases)(`${file}: %s`, (_, change, words) => {
    const today = release.json(file);
    change(today);
    expectVerdict(check(release.json(file), today), words);
  });
}

const schema = (spec, name) => spec.components.schemas[name];
const field = (spec, owner, name) => schema(spec, owner).properties[name];
const listEvents = (spec) => spec.paths['/v1/tenants/{tenant}/events'].get;
const query = (required) => ({ name: 'new', in: 'query', required, schema: { type: 'string' } });

// prettier-ignore
judges('openapi.json', openApiBreaks, [
  ['a new route', (s) => (s.paths['/v1/new'] = { get: listEvents(s) }), PASSES],
  ['a new optional parameter', (s) => listEvents(s).parameters.push(query(false)), PASSES],
  ['a new field in an answer', (s) => { schema(s, 'Event').properties.new = {}; schema(s, 'Event').required.push('new'); }, PASSES],
  ['a new status of deliveries', (s) => field(s, 'Delivery', 'status').enum.push('new'), PASSES],
  ['a higher limit', (s) => listEvents(s).parameters[1].schema.maximum++, PASSES],
  ['a route gone', (s) => delete s.paths['/v1/tenants'], 'GET /v1/tenants is gone'],
  ['an id changed', (s) => (listEvents(s).operationId = 'events'), 'had the id listEvents'],
  ['a status gone', (s) => delete listEvents(s).responses[200], 'answer.200 is gone'],
  ['a way to give the key gone', (s) => s.security.pop(), 'X-API-Key'],
  ['a new required parameter', (s) => listEvents(s).parameters.push(query(true)), 'query.new is now required'],
  ['a lower limit', (s) => listEvents(s).parameters[1].schema.maximum--, 'maximum was 1000, and is 999'],
  ['another default', (s) => listEvents(s).parameters[1].schema.default++, 'default was 50'],
  ['an input now required', (s) => schema(s, 'EventInput').required.push('key'), '[].key is now required'],
  ['an input of another type', (s) => (field(s, 'EventInput', 'type').type = 'integer'), 'can no longer be string'],
  ['a field of an answer gone', (s) => delete schema(s, 'Attempt').properties.error, 'attempts[].error is gone'],
  ['a field of an answer now optional', (s) => (schema(s, 'Event').required = []), 'id may now be absent'],
  ['a field of an answer now null', (s) => (field(s, 'Event', 'id').type = ['string', 'null']), 'id may now be null'],
  ['a status of deliveries gone', (s) => field(s, 'Delivery', 'status').enum.shift(), 'has lost the value'],
]);

const webhooks = (client) => client.types.Hookyard.properties.webhooks.properties;

// prettier-ignore
judges('client.json', clientBreaks, [
  ['a new method', (c) => (webhooks(c).new = webhooks(c).get), PASSES],
  ['a new optional argument', (c) => (webhooks(c).get.parameters.properties[3] = {}), PASSES],
  ['a function gone', (c) => delete c.values.verify, 'verify is no longer among the exported values'],
  ['a type gone', (c) => delete c.types.PresetName, 'PresetName is no longer among the exported types'],
  ['a method gone', (c) => delete webhooks(c).get, 'webhooks.get is gone'],
  ['a new required argument', (c) => webhooks(c).get.parameters.required.push('3'), 'argument.3 is now required'],
  ['an option now required', (c) => c.types.ClientOptions.required.push('retries'), 'retries is now required'],
  ['another result', (c) => (webhooks(c).get.returns = { type: 'string' }), 'get() may now be string'],
]);

const replay = (commands) => commands['hookyard replay'];

// prettier-ignore
judges('commands.json', commandBreaks, [
  ['a new command', (c) => (c['hookyard new'] = replay(c)), PASSES],
  ['a new flag', (c) => (replay(c).flags['--new'] = { means: '--new' }), PASSES],
  ['a short name for a required flag', (c) => (replay(c).flags['-s'] = replay(c).flags['--since']), PASSES],
  ['an alias gone', (c) => delete c['hookyard tenants create'], 'tenants create is gone'],
  ['a short flag gone', (c) => delete replay(c).flags['-t'], 'replay -t is gone'],
  ['a flag now required', (c) => (replay(c).flags['--until'].required = true), '--until is now required'],
  ['a new required argument', (c) => replay(c).arguments.push({ required: true }), 'argument 2 is new and required'],
  ['a choice gone', (c) => replay(c).flags['--only'].choices.pop(), 'no longer takes all'],
  ['another default', (c) => (replay(c).flags['--only'].default = 'all'), '"default" was "dead"'],
]);

// prettier-ignore
judges('metrics.json', metricBreaks, [
  ['a new label', (m) => (m.hookyard_attempts_total.labels.new = []), PASSES],
  ['a metric gone', (m) => delete m.hookyard_open_requests, 'hookyard_open_requests is gone'],
  ['another type', (m) => (m.hookyard_open_requests.type = 'counter'), 'was a gauge'],
  ['a label gone', (m) => (m.hookyard_attempts_total.labels = {}), 'lost its label outcome'],
  ['a value gone', (m) => m.hookyard_attempts_total.labels.outcome.shift(), 'outcome="succeeded"'],
]);

describe('settings', () => {
  const slots = (max: number, fallback = '8') => ({ SLOTS: { kind: whole(1, max), fallback } });
  test.each([
    ['a wider range and a new one', { ...slots(200), NEW: slots(1).SLOTS }, PASSES],
    ['one gone', {}, 'SLOTS is gone'],
    ['a narrower range', slots(99), 'no longer takes 100'],
    ['another default', slots(100, '9'), 'was 8, and is 9'],
  ])('%s', (_, today, words) => expectVerdict(settingBreaks(describeSettings(slots(100)), today), words));
});

describe('protobuf', () => {
  const folder = useFolder();
  test.each([
    ['a new field', '$&\n  string added = 99;', PASSES],
    ['a field renumbered', 'string tenant = 99;', 'was deleted'],
    ['a field of another type', 'int64 tenant = 1;', 'changed type'],
  ])('%s', (_, replacement, words) => {
    cpSync(release.path('proto'), folder.path, { recursive: true });
    const file = join(folder.path, 'hookyard/v1/publishing.proto');
    writeFileSync(file, readFileSync(file, 'utf8').replace('string tenant = 1;', replacement));
    expectVerdict(protobufBreaks(release.path('proto'), folder.path), words);
  });
});
