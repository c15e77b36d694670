import { once } from 'node:events';
import { createSecureServer, createServer } from 'node:http2';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { createAuthority } from '../harness/certificates.js';
import { aListener, aReceiver, aSender, closedAfterTest, LIMITS } from './sender.js';

const OK = 'HTTP/1.1 200 OK\r\n';
const TIDY = `${OK}Content-Length: 2\r\n\r\nok`;

/** It never closes a connection by itself. `answer` is given the request's number on its connection. */
async function rawReceiver(answer: (socket, nth: number) => void) {
  const seen = { connections: 0, requests: 0 };
  const host = await aListener((socket) => {
    let nth = 0;
    seen.connections++;
    socket
      .setNoDelay()
      .on('data', (chunk) => chunk.includes('{}') && (seen.requests++, answer(socket, ++nth)));
  });
  return { url: `http://${host}/`, seen };
}

describe('a readable status line decides, and its connection is not used again', () => {
  test.each([
    ['a bare LF', 'HTTP/1.1 200 OK\nContent-Length: 2\n\nok'],
    ['a folded line', `${OK}X-A: b\r\n c\r\nContent-Length: 2\r\n\r\nok`],
    ['a space before the colon', `${OK}X-A : b\r\nContent-Length: 2\r\n\r\nok`],
    ['a line with no colon', `${OK}Warning\r\nContent-Length: 2\r\n\r\nok`],
    ['byte 01', `${OK}X-A: \x01\r\nContent-Length: 2\r\n\r\nok`],
    ['Content-Length twice', `${OK}Content-Length: 2\r\nContent-Length: 2\r\n\r\nok`],
    [
      'Content-Length beside chunking',
      `${OK}Content-Length: 9\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n`,
    ],
    ['more bytes than it announced', `${TIDY}\r\nHTTP/1.1 500 Oops\r\n\r\n`],
  ])('with %s', async (_, bytes) => {
    const [{ send }, { url, seen }] = [await aSender(), await rawReceiver((socket) => socket.write(bytes))];
    for (let n = 0; n < 2; n++)
      expect(await send(url)).toMatchObject({ status: 200, body: Buffer.from('ok') });
    expect(seen).toEqual({ connections: 2, requests: 2 });
  });

  test.each([
    ['two lengths', `${OK}Content-Length: 2\r\nContent-Length: 50\r\n\r\nok`, 200],
    ['chunks that are none', `${OK}Transfer-Encoding: chunked\r\n\r\nthanks`, 200],
    ['endless headers', `${OK}X: ${'x'.repeat(200_000)}`, 200],
    ['a refusal', 'HTTP/1.1 422 No\nX-A : b\nContent-Length: 0\n\n', 422],
  ])('also with %s', async (_, bytes, status) => {
    const [{ send }, { url }] = [await aSender(), await rawReceiver((socket) => socket.write(bytes))];
    expect(await send(url, { timeoutMs: 600_000 })).toMatchObject({ status });
  });
});

test('the status stands when a bad header follows in a later packet', async () => {
  const { send } = await aSender();
  const { url } = await rawReceiver((socket) =>
    socket.write(OK, () => setTimeout(() => socket.write('Warning\r\nContent-Length: 2\r\n\r\nok'), 20)),
  );
  expect(await send(url)).toMatchObject({ status: 200, body: Buffer.from('ok') });
});

test('100 Continue is passed over, however the reply is cut into packets', async () => {
  const bytes = `HTTP/1.1 100 Continue\r\n\r\n${OK}Transfer-Encoding: chunked\r\n\r\n1;a=b\r\no\r\n1\r\nk\r\n0\r\nX: y\r\n\r\n`;
  let cuts: number[] = [];
  const { send } = await aSender();
  const { url, seen } = await rawReceiver(async (socket) => {
    for (const [n, from] of [0, ...cuts].entries())
      await new Promise((next) => socket.write(bytes.slice(from, cuts[n]), () => setTimeout(next)));
  });
  const law = fc.asyncProperty(
    fc.uniqueArray(fc.integer({ min: 1, max: bytes.length - 1 }), { maxLength: 4 }),
    async (at) => {
      cuts = at.toSorted((a, b) => a - b);
      expect(await send(url)).toMatchObject({ status: 200, body: Buffer.from('ok') });
    },
  );
  await fc.assert(law, { seed: 17, numRuns: 60 });
  expect(seen).toEqual({ connections: 1, requests: 60 });
});

test.each([
  ['closed', (socket) => socket.end()],
  ['reset', (socket) => socket.resetAndDestroy()],
  ['timed out', (socket) => socket.end('HTTP/1.1 408 Request Timeout\r\nConnection: close\r\n\r\n')],
])('a kept connection that is %s as it is used again costs no attempt', async (_, end) => {
  const { send } = await aSender();
  const { url, seen } = await rawReceiver((socket, nth) => (nth === 1 ? socket.write(TIDY) : end(socket)));
  expect([(await send(url)).status, (await send(url)).status]).toEqual([200, 200]);
  expect(seen).toEqual({ connections: 2, requests: 3 });
});

test.each(['https', 'http'])('a receiver that speaks only HTTP/2 is reached over %s', async (scheme) => {
  const authority = await createAuthority();
  const server = scheme === 'https' ? createSecureServer(await authority.valid()) : createServer();
  const got: unknown[] = [];
  server.on('request', async (request, response) => {
    got.push([request.httpVersion, request.method, request.headers['x-a'], String(await request.toArray())]);
    response.writeHead(202).end('ok');
  });
  await once(closedAfterTest(server).listen(0, '127.0.0.1'), 'listening');
  const url = `${scheme}://127.0.0.1:${server.address().port}/`;
  const { send } = await aSender({ ca: [authority.ca] });

  for (let n = 0; n < 3; n++)
    expect(await send(url, { method: 'PUT', headers: { 'X-A': 'b' } })).toMatchObject({
      status: 202,
      body: Buffer.from('ok'),
    });
  expect(got).toEqual(Array(3).fill(['2.0', 'PUT', 'b', '{}']));
  if (scheme === 'https') expect(await (await aSender()).send(url)).toMatchObject({ cause: 'tls' });
});

describe('a reply is decoded', () => {
  const text = 'Grüße';
  test.each([
    [{ 'content-encoding': 'gzip' }, gzipSync(text), text],
    [{ 'content-encoding': 'deflate' }, deflateSync(text), text],
    [{ 'content-encoding': 'deflate' }, deflateRawSync(text), text],
    [{ 'content-encoding': 'br' }, brotliCompressSync(text), text],
    [{ 'content-encoding': 'gzip' }, Buffer.from(text), text],
    [{ 'content-type': 'text/plain; charset=ISO-8859-1' }, Buffer.from(text, 'latin1'), text],
    [{}, Buffer.from(text, 'latin1'), 'Gr\ufffd\ufffde'],
    [{}, Buffer.from(`\uFEFF${text}`, 'utf16le'), text],
    [{ 'content-type': 'text/html;charset="Shift_JIS"' }, Buffer.from('8ef39574', 'hex'), '受付'],
  ])('with %j', async (headers, body, expected) => {
    const [{ send }, receiver] = [await aSender(), await aReceiver()];
    receiver.reply({ status: 200, headers, body });
    expect((await send(receiver.url())).body.toString()).toBe(expected);
  });

  test('only up to the cap, and in whole characters', async () => {
    const [{ send }, receiver] = [await aSender(), await aReceiver()];
    receiver.reply({
      status: 200,
      headers: { 'content-encoding': 'gzip' },
      body: gzipSync('漢'.repeat(5e6)),
    });
    expect((await send(receiver.url())).body.toString()).toBe('漢'.repeat(LIMITS.replyKeptBytes / 3));
  });
});
