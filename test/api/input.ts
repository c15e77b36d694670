import { once } from 'node:events';
import { connect } from 'node:net';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { expect, test } from '@jest/globals';

const DATA = '{"t":"é€", "n":1.10}';
const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const cp1252 = (text: string) => Buffer.from(text.replace('€', '\x80'), 'latin1');
const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);

const FORMS: Record<string, [(json: string) => string | Buffer, Record<string, string>?]> = {
  clean: [(json) => json],
  bom: [(json) => `\ufeff${json}`],
  utf16le: [(json) => utf16(`\ufeff${json}`)],
  utf16be: [(json) => utf16(`\ufeff${json}`).swap16()],
  cp1252: [cp1252, { 'content-type': 'application/json; charset=windows-1252' }],
  gzip: [gzipSync, { 'content-encoding': 'gzip' }],
  unlabelledGzip: [(json) => gzipSync(utf16(`\ufeff${json}`))],
  deflate: [deflateSync, { 'content-encoding': 'deflate' }],
  brotli: [brotliCompressSync, { 'content-encoding': 'br' }],
  curl: [(json) => json, { 'content-type': 'application/x-www-form-urlencoded' }],
  blankLines: [(json) => `\r\n\r\n${json.replaceAll('","', '",\r\n"')}\r\n\r\n`],
  unixTime: [(json) => json.replace('"2026-01-15T10:30:00Z"', '1768473000000')],
  httpDate: [(json) => json.replace('2026-01-15T10:30:00Z', 'Thu, 15 Jan 2026 10:30:00 GMT')],
  numericKey: [(json) => json.replace('"9007199254740993"', '9007199254740993')],
};

export function inputTests(hookyard, newReceiver) {
  test('every form of an event, by REST and by Kafka, arrives as the clean form does', async () => {
    const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    await tenant.subscribe(receiver.url(), { filter: { $key: '9007199254740993', t: 'é€' }, ordered: false });
    const event = (id: string) =>
      `{"id":"${id}","tenant":"${tenant.id}","type":"a.b","key":"9007199254740993","timestamp":"2026-01-15T10:30:00Z","data":${DATA}}`;
    const ids = ['line-1', 'line-2'];
    const lines = `${event('line-1')}\r\n\r\n${event('line-2')}\r\n`;
    expect(
      (await tenant.request('POST', '/events', lines, { 'content-type': 'application/x-ndjson' })).body,
    ).toEqual({ ids });
    for (const [name, [write, headers]] of Object.entries(FORMS)) {
      expect((await tenant.request('POST', '/events', write(event(`rest-${name}`)), headers)).body).toEqual({
        ids: [`rest-${name}`],
      });
      await hookyard.produce([{ value: write(event(`kafka-${name}`)), headers }]);
      ids.push(`rest-${name}`, `kafka-${name}`);
    }
    const sent = (id: string) =>
      `{"id":"${id}","type":"a.b","timestamp":"2026-01-15T10:30:00Z","tenant_id":"${tenant.id}","data":${DATA}}`;
    expect((await receiver.waitFor(ids.length)).map(({ body }) => body.toString()).sort()).toEqual(
      ids.map(sent).sort(),
    );
  });

  test('other bodies and queries are read in the same forms', async () => {
    const tenant = await hookyard.tenant();
    for (const [name, [write, headers]] of Object.entries(FORMS)) {
      const { body } = await hookyard.admin.request(
        'PUT',
        `/v1/tenants/${tenant.id}`,
        write(`{"name":"é€ ${name}"}`),
        headers,
      );
      expect(body.name).toBe(`é€ ${name}`);
    }
    expect((await hookyard.admin.ok('PUT', `/v1/tenants/${tenant.id}`, { name: 1042 })).name).toBe('1042');
    await tenant.publish({ id: 7 });
    await tenant.until('/events?since=1768473000', { data: [{ id: '7' }] });
    expect((await tenant.get('/events?until=2026-01-15 10:30 UTC')).data).toEqual([]);
  });

  test.each([
    ['an undeclared code page', cp1252('{"type":"a","data":"é"}'), {}, 400, 'Invalid UTF-8 at byte 21'],

    [
      'a time with no zone',
      { type: 'a', data: 1, timestamp: '2026-01-15 10:30:00' },
      {},
      400,
      'no time zone',
    ],
    ['a fraction as an id', '{"id":1.0,"type":"a","data":1}', {}, 400, 'whole number'],
    ['a misspelt attribute', { type: 'a', data: 1, ID: 'x' }, {}, 400, 'Spell it "id"'],
    ['a form', 'type=a&data=1', { 'content-type': 'application/x-www-form-urlencoded' }, 400, 'is a form'],
    [
      'a bad line',
      '{"type":"a","data":1}\n\n{"type"}',
      { 'content-type': 'application/jsonl' },
      400,
      'Line 3: Invalid JSON at column 8',
    ],
    ['a body past the limit', Buffer.alloc(8 * 2 ** 20 + 1, ' '), {}, 413, '8388608'],
    [
      '2 GiB in gzip',
      Buffer.concat(Array(256).fill(gzipSync(Buffer.alloc(2 ** 23, ' ')))),
      { 'content-encoding': 'gzip' },
      413,
      'expands past the limit of 8388608',
    ],
    ['an event past the limit', { type: 'a', data: 'x'.repeat(2 ** 20) }, {}, 413, '1048576'],
    ['four million events', `[${'1,'.repeat(4e6)}1]`, {}, 413, '1000'],
    [
      'four million lines',
      '1\n'.repeat(4e6),
      { 'content-type': 'application/x-ndjson' },
      413,
      'limit of events',
    ],
    [
      'an event of 700,000 members',
      `{${Array.from({ length: 7e5 }, (_, n) => `"${n}":1`)}}`,
      {},
      413,
      '1048576',
    ],
    ['four million levels', `[{"type":"a","data":${nested(4e6)}}]`, {}, 400, '100 levels'],
    ['a long id', { type: 'a', data: 1, id: 'x'.repeat(256) }, {}, 400, '255 characters'],
  ])('%s is refused with its cause', async (_, body, headers, status, cause) => {
    const answer = await (await hookyard.tenant()).request('POST', '/events', body, headers);
    expect(answer.body).toMatchObject({ status, detail: expect.stringContaining(cause) });
  });

  test('a client that sends all of an oversized body before it reads still gets the answer', async () => {
    const [size, { id, key }] = [2 ** 25, await hookyard.tenant()];
    const socket = connect(Number(hookyard.env.HOOKYARD_HTTP_PORT), '127.0.0.1').pause();
    socket.write(
      `POST /v1/tenants/${id}/events HTTP/1.1\r\nHost: a\r\nX-API-Key: ${key}\r\nContent-Length: ${size}\r\n\r\n`,
    );
    socket.write(Buffer.alloc(size));
    await once(socket, 'drain');
    const [answer] = await once(socket.resume(), 'data');
    socket.destroy();
    expect(answer.toString()).toMatch(/^HTTP\/1.1 413 /);
  });

  test('a Kafka record that expands past the limit is rejected as it came', async () => {
    const value = gzipSync(Buffer.alloc(2 ** 24, ' '));
    await hookyard.produce([{ key: 'expands-too-far', value }]);
    const [record] = await hookyard.records('events.rejected', 1, 'expands-too-far');
    expect(record.value.equals(value)).toBe(true);
    expect(record.headers['hookyard-reason'].toString()).toContain('expands past the limit of 1048576');
  });
}
