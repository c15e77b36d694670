import { createHmac } from 'node:crypto';
import { validateHeaderValue } from 'node:http';
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { Webhook } from 'standardwebhooks';
import { compileDialect, generateSecret, idsIn, PRESETS } from './index.js';

const seeded = { seed: 20260115, numRuns: 200 };
const [SECRET, OLD_SECRET] = [generateSecret(), generateSecret()];
const TIME = '2026-01-15T10:30:00Z';
const RAW = '{"b": 15.00,"10":"\\u00e9漢"}';
const COMPACT = '{"10":"é漢","b":15}';
const hex = (text) => `sha256=${createHmac('sha256', SECRET).update(text).digest('hex')}`;

function message(event = {}, deliveryId = 'dlv_abc') {
  const base = {
    id: 'evt_1',
    type: 'order.shipped',
    tenant: 'acme',
    timestamp: TIME,
    data: Buffer.from(RAW),
  };
  return { deliveryId, event: { ...base, ...event } };
}

function render(preset, { messages = [message()], batched = false, ...given } = {}) {
  const format = compileDialect(PRESETS.get(preset));
  const subscription = { id: 'sub_1', name: null };
  const attempt = {
    number: 1,
    id: 'att_1',
    now: Date.now(),
    subscription,
    secrets: [SECRET, OLD_SECRET],
    ...given,
  };
  const body = format.body(messages, batched);
  return { body: String(body), headers: format.headers(body, messages, attempt, batched) };
}

describe('bodies', () => {
  const head = '"id":"evt_1","type":"order.shipped"';
  const guid = '0E984725-C51C-4BF4-9960-E1C80E27ABA0';
  test.each([
    ['standard', `{${head},"timestamp":"${TIME}","tenant_id":"acme","data":${RAW}}`],
    ['proign', `{${head},"timestamp":"${TIME}","tenant_id":"acme","data":${COMPACT}}`],
    ['price2b', `{${head},"created_at":"${TIME}","data":${COMPACT}}`],
    ['regen', `{${head},"createdAt":"${TIME}","data":${COMPACT}}`],
    ['ibakepro', `{"id":"whk_abc","event":"order.shipped","created_at":"${TIME}","data":${COMPACT}}`],
    ['vesuviopay', `{${head},"createdAt":"${TIME}","storeId":"acme","data":${COMPACT}}`],
    ['typemenu', `{"event":"order.shipped","timestamp":"${TIME}","data":${RAW}}`],
    [
      'cloudevents',
      `{"specversion":"1.0","id":"evt_1","source":"/tenants/acme","type":"order.shipped","time":"${TIME}","datacontenttype":"application/json","data":${RAW}}`,
    ],
  ])('%s', (preset, expected) => expect(render(preset).body).toBe(expected));

  test('event-grid, in both letter cases', () => {
    const messages = [message({ id: guid, key: 'ord_1' })];
    expect(render('event-grid', { messages }).body).toBe(
      `[{"id":"${guid}","topic":"/tenants/acme","subject":"ord_1","eventType":"order.shipped","eventTime":"2026-01-15T10:30:00.0000000Z","data":${RAW},"dataVersion":"","metadataVersion":"1"}]`,
    );
    expect(Object.keys(JSON.parse(render('event-grid-pascal').body)[0]).join()).toBe(
      'Id,topic,Subject,EventType,EventTime,Data,dataVersion,metadataVersion',
    );
  });

  test('any other id becomes a version 5 UUID that never changes', () => {
    expect(JSON.parse(render('event-grid').body)[0]).toMatchObject({
      id: 'e6bb0360-7401-56ad-9856-5f18edf6cc15',
      subject: '',
    });
  });
});

describe('headers', () => {
  test.each([
    ['proign', 'X-Proign-Signature', {}],
    ['regen', 'X-Regen-Signature', {}],
    ['ibakepro', 'X-Webhook-Signature', {}],
    ['vesuviopay', 'X-VesuvioPay-Signature', {}],
    [
      'typemenu',
      'X-Webhook-Signature',
      { 'X-Webhook-Event': 'order.shipped', 'X-Webhook-Delivery-Id': expect.stringMatching(/^[\dA-Z]{26}$/) },
    ],
  ])('%s signs the body with the newest secret alone', (preset, name, others) => {
    const { body, headers } = render(preset);
    const unsigned = { 'Content-Type': 'application/json', ...others };
    expect(headers).toEqual({ ...unsigned, [name]: hex(body) });
    expect(render(preset, { secrets: [] }).headers).toEqual(unsigned);
  });

  test('price2b signs the time too', () => {
    const { body, headers } = render('price2b', { now: 1768473000999 });
    expect(headers['X-Price2b-Timestamp']).toBe('1768473000');
    expect(headers['X-Price2b-Signature']).toBe(hex(`1768473000.${body}`));
  });

  test('proign counts retries from 0, and event-grid attempts', () => {
    const counts = (preset, name) => [1, 2, 6].map((number) => render(preset, { number }).headers[name]);
    expect(counts('proign', 'X-Proign-Retry-Count')).toEqual([undefined, '0', '4']);
    expect([7, 40].map((number) => render('proign', { number }).headers['X-Proign-Retry-Count'])).toEqual([
      '4',
      '4',
    ]);
    expect(counts('event-grid', 'aeg-delivery-count')).toEqual(['0', '1', '5']);
  });

  test.each(['standard', 'event-grid', 'event-grid-pascal', 'cloudevents'])(
    'standardwebhooks verifies %s with either secret of a rotation',
    (preset) => {
      const { body, headers } = render(preset);
      expect(headers['webhook-id']).toBe('dlv_abc');
      for (const secret of [SECRET, OLD_SECRET]) new Webhook(secret).verify(body, headers);
      expect(() => new Webhook(generateSecret()).verify(body, headers)).toThrow('No matching signature');
    },
  );

  test('standardwebhooks verifies keys of every size, and other secrets in its raw format', () => {
    const verify = (secret, options) => {
      const { body, headers } = render('standard', { secrets: [secret] });
      expect(new Webhook(secret, options).verify(body, headers)).toMatchObject({ id: 'evt_1' });
    };
    for (let size = 24; size <= 75; size++) verify(`whsec_${Buffer.alloc(size, 251).toString('base64')}`);
    for (const secret of ['my-own-long-secret', 'whsec_not_base64_at_all!'])
      verify(secret, { format: 'raw' });
  });
});

describe('batches', () => {
  const [a, b, c] = ['a', 'b', 'c'].map((id) =>
    message({ id, dataVersion: id === 'c' ? '2' : '1' }, `dlv_${id}`),
  );
  const batch = (preset, ...messages) => render(preset, { messages, batched: true });

  test('cloudevents has a batch form, and standard has none', () => {
    const { body, headers } = batch('cloudevents', a, b);
    expect(JSON.parse(body).map(({ id }) => id)).toEqual(['a', 'b']);
    expect(headers['Content-Type']).toBe('application/cloudevents-batch+json');
    expect(() => batch('standard', a, b)).toThrow('no batch form');
  });

  test('the id changes with the members, so that no receiver drops new events as a repeat', () => {
    const id = (...messages) => batch('event-grid', ...messages).headers['webhook-id'];
    expect(id(a, b)).toBe(id(a, b));
    expect(new Set([id(a), id(a, b), id(a, c), id(a, b, c)]).size).toBe(4);
  });

  test('a header states only what all events share', () => {
    expect(batch('event-grid', a, b).headers['aeg-data-version']).toBe('1');
    expect(batch('event-grid', a, c).headers['aeg-data-version']).toBe('');
  });
});

test('event-grid succeeds on 200 to 204 only, and the others on any 2xx', () => {
  const successes = (preset) =>
    [199, 200, 204, 205, 299, 300].filter(compileDialect(PRESETS.get(preset)).isSuccess);
  expect(successes('event-grid')).toEqual([200, 204]);
  expect(successes('regen')).toEqual([200, 204, 205, 299]);
});

test.each([...PRESETS.keys()])("%s keeps users' text as text in body and headers", (preset) => {
  const text = fc.string({ unit: fc.constantFrom(...'a "\\\r\n\0{é漢😀', '\ud83d'), minLength: 1 });
  fc.assert(
    fc.property(text, fc.json(), (text, json) => {
      const messages = [
        message({ id: text, type: text, key: text, dataVersion: text, data: Buffer.from(json) }),
      ];
      const { body, headers } = render(preset, { messages, subscription: { id: 'sub_1', name: text } });
      if (PRESETS.get(preset).body.fields)
        expect(Object.values([JSON.parse(body)].flat()[0])).toContain(text);
      if (PRESETS.get(preset).body.compact) expect(JSON.stringify(JSON.parse(body))).toBe(body);
      else expect(body).toContain(json);
      for (const [name, value] of Object.entries(headers)) {
        validateHeaderValue(name, value);
        expect(value).toBe(value.trim());
      }
    }),
    seeded,
  );
});

test.each([
  ['2026-01-15T10:30:00.123Z', '2026-01-15T10:30:00Z', '2026-01-15T10:30:00.1230000Z'],
  ['2026-01-15T00:30:00.123456789+02:00', '2026-01-14T22:30:00Z', '2026-01-14T22:30:00.1234567Z'],
  ['2016-12-31T23:59:60Z', '2016-12-31T23:59:59Z', '2016-12-31T23:59:59.0000000Z'],
])('a preset writes %s in UTC, with a fixed number of digits', (timestamp, seconds, ticks) => {
  const body = (preset) => JSON.parse(render(preset, { messages: [message({ timestamp })] }).body);
  expect([body('regen').createdAt, body('event-grid')[0].eventTime]).toEqual([seconds, ticks]);
});

test("a delivery's ULID has its time, and leads back to it", () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 1e12, max: 4e12 }),
      fc.integer({ min: 1, max: 999_999_999 }),
      (time, number) => {
        const id = `${time.toString(32).padStart(10, '0')}00v9ilou0k${number.toString(32)}`;
        const ulid = render('typemenu', { messages: [message({}, `dlv_${id}`)] }).headers[
          'X-Webhook-Delivery-Id'
        ];
        expect(ulid).toMatch(/^[0-7][0-9A-HJKMNP-TV-Z]{25}$/);
        expect(
          [...ulid.slice(0, 10)].reduce(
            (sum, digit) => sum * 32 + '0123456789ABCDEFGHJKMNPQRSTVWXYZ'.indexOf(digit),
            0,
          ),
        ).toBe(time);
        expect(idsIn(ulid, []).deliveries).toContain(id);
      },
    ),
    seeded,
  );
});
