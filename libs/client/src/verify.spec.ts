import { describe, expect, test } from '@jest/globals';
import { compileDialect, generateSecret, PRESETS, resolveDialect } from '#dialects';
import { verify } from './verify.js';

const [SECRET, OLD_SECRET] = [generateSecret(), generateSecret()];
const NOW = new Date('2026-01-15T10:30:00Z');

/** A request as the delivery service makes it. */
function sent(dialect, secrets = [SECRET]) {
  const format = compileDialect(dialect);
  const event = {
    id: 'evt_1',
    type: 'a.b',
    tenant: 'acme',
    timestamp: NOW.toISOString(),
    data: Buffer.from('"é"'),
  };
  const messages = [{ deliveryId: 'dlv_1', event }];
  const attempt = {
    number: 1,
    id: 'att_1',
    now: NOW.getTime(),
    subscription: { id: 'sub_1', name: null },
    secrets,
  };
  const body = format.body(messages, false);
  return { body, headers: format.headers(body, messages, attempt, false), secret: secrets[0], now: NOW };
}

const later = (seconds: number) => new Date(NOW.getTime() + seconds * 1000);

describe.each([...PRESETS])('in %s', (dialect, definition) => {
  test.each([SECRET, 'a plain secret, 16+', 'whsec_not base64 at all!'])(
    'a request signed with %s passes',
    (secret) => {
      const request = sent(definition, [secret]);
      expect(verify({ ...request, dialect })).toEqual(JSON.parse(request.body.toString()));
      expect(
        verify({ ...request, dialect: definition, headers: new Headers(request.headers) }),
      ).toBeDefined();
    },
  );

  test('another body, another secret or no signature fails', () => {
    const request = { ...sent(definition), dialect };
    expect(() => verify({ ...request, body: `${request.body} ` })).toThrow('does not match');
    expect(() => verify({ ...request, secret: OLD_SECRET })).toThrow('does not match');
    expect(() => verify({ ...request, headers: {} })).toThrow('header is missing');
  });
});

test.each([
  ['standard', 'webhook-timestamp'],
  ['price2b', 'X-Price2b-Timestamp'],
])('in %s, an old request cannot be replayed', (dialect, header) => {
  const request = { ...sent(PRESETS.get(dialect)), dialect };
  expect(verify({ ...request, now: later(300) })).toBeDefined();
  for (const now of [later(301), later(-301)])
    expect(() => verify({ ...request, now })).toThrow('301 s from now');
  const headers = { ...request.headers, [header]: String(later(301).getTime() / 1000) };
  expect(() => verify({ ...request, headers, now: later(301) })).toThrow('does not match');
});

test('during a rotation either secret passes', () => {
  const request = sent(PRESETS.get('standard'), [SECRET, OLD_SECRET]);
  for (const secret of [SECRET, OLD_SECRET, [generateSecret(), OLD_SECRET]])
    expect(verify({ ...request, secret })).toBeDefined();
});

test("an operator's dialect may carry the time in the signature's header", () => {
  const signature = {
    prefix: 't={attempt.unixSeconds},',
    format: 'v1={signature}',
    separator: ',',
    content: '{attempt.unixSeconds}.{body}',
  };
  const dialect = resolveDialect('ours', { extends: 'regen', signature });
  const request = { ...sent(dialect, [SECRET, OLD_SECRET]), dialect, secret: OLD_SECRET };
  expect(verify(request)).toMatchObject({ data: 'é' });
  expect(() => verify({ ...request, now: later(301) })).toThrow('301 s from now');
});

test('a parsed body or an empty secret is a mistake of the caller, and says so', () => {
  const request = sent(PRESETS.get('standard'));
  expect(() => verify({ ...request, body: {} })).toThrow('raw body');
  expect(() => verify({ ...request, secret: '' })).toThrow('secret is missing');
});
