import { createHmac } from 'node:crypto';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Refusal } from '#values';
import { compileDialect, PRESETS, resolveDialect } from './index.js';
import { PRESET_DEFINITIONS } from './presets.js';

const event = {
  id: 'evt_1',
  type: 'a.b',
  tenant: 'acme',
  timestamp: '2026-01-15T10:30:00Z',
  data: Buffer.from('1.0'),
};
const messages = [{ deliveryId: 'dlv_abc', event }];
const attempt = {
  number: 1,
  id: 'att_1',
  now: 5000,
  subscription: { id: 'sub_1', name: null },
  secrets: ['new', 'old'],
};

function render(definition, batched = false) {
  const format = compileDialect(resolveDialect('acme', definition));
  const body = format.body(messages, batched);
  return { body: String(body), headers: format.headers(body, messages, attempt, batched) };
}

test.each([...PRESETS])(
  "%s is valid as an operator's definition, and can be read and written back",
  (name, preset) => {
    expect(resolveDialect(name, PRESET_DEFINITIONS[name])).toEqual(preset);
    expect(resolveDialect(name, JSON.parse(JSON.stringify(preset)))).toEqual(preset);
  },
);

test('extending a preset changes only what is named', () => {
  const { body, headers } = render({
    extends: 'proign',
    body: { change: { tenant_id: { name: 'shop' }, timestamp: null } },
    headers: { 'x-proign-delivery-id': null, 'X-Acme-Try': '{attempt.number}' },
    signature: { header: 'X-Acme-Signature' },
  });
  expect(body).toBe('{"id":"evt_1","type":"a.b","shop":"acme","data":1}');
  expect(headers).toEqual({
    'Content-Type': 'application/json',
    'X-Acme-Try': '1',
    'X-Acme-Signature': `sha256=${createHmac('sha256', 'new').update(body).digest('hex')}`,
  });
  const { retry } = resolveDialect('acme', {
    extends: 'event-grid',
    retry: { schedule: ['1s'], maxAge: null },
  });
  expect(retry).toStrictEqual({ schedule: ['1s'], from: 'previous', repeatLast: true, maxAttempts: 30 });
});

test('a dialect from nothing has its own envelope and signature', () => {
  const { body, headers } = render({
    body: {
      fields: [
        { name: 'key', value: '{event.key}' },
        { name: 'created', value: '{event.unixSeconds}', type: 'number' },
        { name: 'module', value: '{event.module}', nullable: true },
        { name: 'live', value: true },
        { name: 'tag', value: '{{{event.type}}}' },
        { name: 'data', fields: [{ name: 'object', value: '{event.data}' }] },
      ],
    },
    signature: {
      header: 'Acme-Signature',
      algorithm: 'sha512',
      encoding: 'base64',
      content: '{body}|{attempt.unixSeconds}',
      prefix: 't={attempt.unixSeconds},',
      format: 'v1={signature}',
      separator: ',',
    },
  });
  const mac = (key) => createHmac('sha512', key).update(`${body}|5`).digest('base64');
  expect(body).toBe('{"created":1768473000,"module":null,"live":true,"tag":"{a.b}","data":{"object":1.0}}');
  expect(headers['Acme-Signature']).toBe(`t=5,v1=${mac('new')},v1=${mac('old')}`);
});

test('data may go with no envelope, and a batch inside an object', () => {
  const definition = { body: { fields: null }, signature: null, batch: { wrapper: 'events' } };
  expect(render(definition)).toEqual({ body: '1.0', headers: { 'Content-Type': 'application/json' } });
  expect(render(definition, true).body).toBe('{"events":[1.0]}');
});

test.each([
  [{ extends: 'stripe' }, 'extends', 'one of standard'],
  [{ signatur: {} }, 'signatur', 'Did you mean signature?'],
  [{ signature: { algorithm: 'md5' } }, 'signature.algorithm', 'sha256'],
  [{ signature: { content: '{delivery.id}' } }, 'signature.content', '{body} exactly once'],
  [{ signature: { header: 'Webhook-Id' } }, 'signature.header', 'twice'],
  [{ headers: { Host: 'x' } }, 'headers.Host', 'Hookyard sets'],
  [{ headers: { 'X-A': 'a\r\nb' } }, 'headers.X-A', 'printable ASCII'],
  [{ headers: { 'X-A': '{event.typ}' } }, 'headers.X-A', 'Did you mean {event.type}?'],
  [{ headers: { 'X-A': '{event.type' } }, 'headers.X-A', 'stray {'],
  [{ body: { fields: [{ value: 1 }] } }, 'body.fields[0].name', 'required'],
  [{ body: { fields: [{ name: 'a' }] } }, 'body.fields[0]', 'either value or fields'],
  [{ body: { fields: [{ name: 'a', value: '{attempt.id}' }] } }, 'body.fields[0].value', 'not a placeholder'],
  [{ body: { change: { id: { type: 'number' } } } }, 'body.change.id.type', 'are numbers'],
  [{ body: { change: { data: { name: 'id' } } } }, 'body.change.data.name', 'Another field'],
  [{ body: { change: { nope: null } } }, 'body.change.nope', 'no such field'],
  [{ body: { compact: true, change: { id: { name: '1' } } } }, 'body.change.id.name', 'numeric keys'],
  [{ timeout: '61s' }, 'timeout', 'to 1m'],
  [{ retry: { schedule: ['1m', 'soon'] } }, 'retry.schedule[1]', 'duration'],
  [{ retry: { schedule: ['5m', '1m'], from: 'first' } }, 'retry.schedule[1]', 'longer'],
  [{ retry: { schedule: [], repeatLast: true } }, 'retry.repeatLast', 'last gap'],
  [{ fatalStatuses: [204] }, 'fatalStatuses', 'counts as a success'],
])('%j is refused', (definition, field, words) => {
  expect(() => resolveDialect('acme', { extends: 'standard', ...definition })).toThrow(
    expect.objectContaining({ errors: [{ field, message: expect.stringContaining(words) }] }),
  );
});

test('a dialect from nothing must state its envelope and signature', () => {
  expect(() => resolveDialect('acme', {})).toThrow(/body.fields: Is required.* signature: Is required/);
});

test('any template is either refused or renders a valid request', () => {
  const unit = fc.constantFrom(
    '{',
    '}',
    '{{',
    '"',
    '|',
    'é',
    '{event.key}',
    '{event.data}',
    "{'x'}",
    '{body}',
  );
  let accepted = 0;
  fc.assert(
    fc.property(fc.string({ unit, maxLength: 3 }), fc.nat(2), (value, place) => {
      const part = [
        { body: { change: { id: { value } } } },
        { headers: { 'X-A': value } },
        { signature: { content: value } },
      ][place];
      const definition = { extends: 'standard', ...part };
      try {
        resolveDialect('acme', definition);
      } catch (error) {
        return expect(error).toBeInstanceOf(Refusal);
      }
      const { body, headers } = render(definition);
      expect(JSON.parse(body).type).toBe('a.b');
      expect(Object.values(headers).join()).toMatch(/^[ -~]+$/);
      accepted++;
    }),
    { seed: 20260115, numRuns: 1000 },
  );
  expect(accepted).toBeGreaterThan(100);
});
