import { once } from 'node:events';
import { expect, test } from '@jest/globals';
import { createAuthority } from '../harness/certificates.js';
import { eventually } from '../harness/eventually.js';
import { aListener, aReceiver, aSender } from './sender.js';

const authority = await createAuthority();
const aTrustingSender = () => aSender({ ca: [authority.ca] });

test('a valid certificate passes by name, with a trailing dot, and by address', async () => {
  const { send, dns } = await aTrustingSender();
  const receiver = await aReceiver({ tls: await authority.valid(['shop.test', '127.0.0.1']) });
  dns.answer('shop.test', ['127.0.0.1']);
  receiver.reply(() => (response) => response.end(String(response.socket.servername)));

  const exchanges = await Promise.all(
    ['shop.test', 'shop.test.', '127.0.0.1'].map((host) => send(receiver.url('/', host))),
  );

  expect(exchanges.map(({ body }) => String(body))).toEqual(['shop.test', 'shop.test', 'false']);
});

test.each([
  [/has expired/, () => authority.expired()],
  [/is self-signed/, () => authority.selfSigned()],
  [/lacks its intermediate/, () => authority.missingIntermediate()],
  [/unknown authority/, async () => (await createAuthority()).valid()],
  [/is for another name/, () => authority.valid(['other.test'])],
])('a certificate fails with %s, each time', async (words, identity) => {
  const { send } = await aTrustingSender();
  const receiver = await aReceiver({ tls: await identity() });
  for (const host of ['localhost', 'localhost', '127.0.0.1']) {
    expect(await send(receiver.url('/', host))).toMatchObject({
      cause: 'tls',
      message: expect.stringMatching(words),
    });
  }
  expect(receiver.requests).toEqual([]);
});

test('a session is resumed, but never for another name', async () => {
  const { send, dns } = await aTrustingSender();
  const receiver = await aReceiver({ tls: await authority.valid() });
  dns.answer('other.test', ['127.0.0.1']);
  receiver.reply(() => (response) => {
    response.setHeader('connection', 'close').end(String(response.socket.isSessionReused()));
  });

  expect(String((await send(receiver.url())).body)).toBe('false');
  expect(String((await send(receiver.url())).body)).toBe('true');
  expect(await send(receiver.url('/', 'other.test'))).toMatchObject({ cause: 'tls' });
});

test('a port that serves plain HTTP is named as such', async () => {
  const [{ send }, receiver] = [await aTrustingSender(), await aReceiver()];
  const exchange = await send(receiver.url().replace('http:', 'https:'));
  expect(exchange).toMatchObject({ cause: 'tls', message: expect.stringMatching(/did not answer in TLS/) });
});

test('the deadline covers the handshake, and closes its socket', async () => {
  const { send } = await aTrustingSender();
  let ended;
  const host = await aListener((socket) => (ended = once(socket, 'error')));
  const exchange = await send(`https://${host}/`, { timeoutMs: 1000 });
  expect(exchange).toMatchObject({ cause: 'timeout', message: expect.stringMatching(/TLS handshake/) });
  expect(await ended).toMatchObject([{ code: 'ECONNRESET' }]);
});

test.each([
  ['hang', 'timeout'],
  ['reset', 'connection'],
])('a %s over TLS is a %s failure, and leaves no socket', async (reply, cause) => {
  const { send } = await aTrustingSender();
  const receiver = await aReceiver({ tls: await authority.valid() });
  receiver.reply(reply);
  expect(await send(receiver.url(), { timeoutMs: 2000 })).toMatchObject({ cause });
  await eventually(() => expect(receiver.openSockets).toBe(0));
  expect(receiver.requests).toHaveLength(1);
});
