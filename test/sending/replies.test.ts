import { describe, expect, test } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { aListener, aReceiver, aSender, LIMITS } from './sender.js';

const socketsClose = (receiver) => eventually(() => expect(receiver.openSockets).toBe(0));

describe('a request', () => {
  test('arrives byte for byte, and its reply comes back', async () => {
    const [{ send }, receiver] = [await aSender(), await aReceiver()];
    receiver.reply({ status: 201, headers: { 'X-Seen': ['a', 'b'], Constructor: 'c' }, body: 'thanks' });
    const body = Buffer.from('{"t":"é漢😀"}');

    const exchange = await send(receiver.url('/a?b=1#c'), { body, headers: { 'X-Token': 't' } });

    expect(exchange).toMatchObject({ kind: 'answered', status: 201, body: Buffer.from('thanks') });
    expect(exchange.headers['x-seen']).toEqual(['a', 'b']);
    expect(exchange.headers.constructor).toBe('c');
    expect(receiver.requests).toMatchObject([
      {
        method: 'POST',
        path: '/a?b=1',
        body,
        status: 201,
        headers: { 'x-token': 't', 'content-length': '17' },
      },
    ]);
  });

  test('may be an OPTIONS without a body', async () => {
    const [{ send }, receiver] = [await aSender(), await aReceiver()];
    expect(await send(receiver.url(), { method: 'OPTIONS', body: null })).toMatchObject({ status: 200 });
    expect(receiver.requests).toMatchObject([{ method: 'OPTIONS' }]);
  });

  test('with a bad header or URL fails unsent, and its value is not shown', async () => {
    const [{ send }, receiver] = [await aSender(), await aReceiver()];
    const exchange = await send(receiver.url(), { headers: { 'x-token': 'hunter2\n' } });
    expect(exchange).toMatchObject({ cause: 'protocol', message: expect.not.stringContaining('hunter2') });
    expect(await send('not a url')).toMatchObject({ cause: 'blocked' });
    expect(receiver.connections).toBe(0);
  });
});

describe('a reply is an answer', () => {
  test.each([200, 202, 204, 304, 410, 503])('with status %d and no body', async (status) => {
    const [{ send }, receiver] = [await aSender(), await aReceiver()];
    receiver.reply(status);
    expect(await send(receiver.url())).toMatchObject({ kind: 'answered', status, body: Buffer.alloc(0) });
  });

  test.each([301, 302, 307, 308])('when it is a %d, which is not followed', async (status) => {
    const [{ send }, receiver, other] = [await aSender(), await aReceiver(), await aReceiver()];
    receiver.reply({ status, headers: { location: other.url() } });
    const exchange = await send(receiver.url());
    expect([exchange.status, exchange.headers.location, other.connections]).toEqual([status, other.url(), 0]);
  });

  const endless = (response) => {
    const pour = () => response.write(Buffer.alloc(100_000, 'x'));
    response.on('drain', pour);
    pour();
  };
  test.each([
    ['is 5 MB', (response) => response.end(Buffer.alloc(5e6, 'x'))],
    ['never ends', endless],
  ])('when its body %s, and the socket is closed at the cap', async (_, write) => {
    const [{ send }, receiver] = [await aSender(), await aReceiver()];
    receiver.reply(() => write);
    const exchange = await send(receiver.url(), { timeoutMs: 600_000 });
    expect(exchange).toMatchObject({ status: 200, body: Buffer.alloc(LIMITS.replyKeptBytes, 'x') });
    await socketsClose(receiver);
    expect(receiver.requests).toHaveLength(1);
  });

  test('when its body drips, and the socket is closed at the deadline', async () => {
    const [{ send }, receiver] = [await aSender(), await aReceiver()];
    receiver.reply(() => (response) => {
      const drip = setInterval(() => response.write('x'), 50);
      response.on('close', () => clearInterval(drip)).write('x');
    });
    expect(await send(receiver.url(), { timeoutMs: 2000 })).toMatchObject({ kind: 'answered', status: 200 });
    await socketsClose(receiver);
  });

  test.each([
    ['is cut', 'HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nhalf'],
    ['ends with the connection', 'HTTP/1.0 200 OK\r\n\r\nhalf'],
    [
      'follows early hints',
      'HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nhalf',
    ],
  ])('when it %s', async (_, bytes) => {
    const { send } = await aSender();
    const host = await aListener((socket) => socket.once('data', () => socket.end(bytes)));
    expect(await send(`http://${host}/`)).toMatchObject({ status: 200, body: Buffer.from('half') });
  });
});

describe('an exchange fails', () => {
  test('at the deadline when the receiver hangs, and the socket is closed', async () => {
    const [{ send }, receiver] = [await aSender(), await aReceiver()];
    receiver.reply('hang');
    const exchange = await send(receiver.url('/secret-path'), { timeoutMs: 1000 });
    expect(exchange).toMatchObject({
      cause: 'timeout',
      message: expect.stringMatching(/after 1s.*did not answer/),
    });
    expect(exchange.message).not.toContain('secret-path');
    await socketsClose(receiver);
  });

  test('when a new connection is reset too, after one more try', async () => {
    const [{ send }, receiver] = [await aSender(), await aReceiver()];
    receiver.reply((request) => (request.path === '/2' ? 'reset' : 200));
    await send(receiver.url('/1'));
    expect(await send(receiver.url('/2'))).toMatchObject({ cause: 'connection' });
    expect(await send(receiver.url('/2'))).toMatchObject({ cause: 'connection' });
    expect(receiver.requests.map(({ path }) => path)).toEqual(['/1', '/2', '/2', '/2']);
  });

  test('while the receiver is down, and succeeds when it is back', async () => {
    const [{ send }, receiver] = [await aSender(), await aReceiver()];
    await receiver.close();
    expect(await send(receiver.url())).toMatchObject({
      cause: 'connection',
      message: expect.stringMatching(/refused/),
    });
    await receiver.reopen();
    expect(await send(receiver.url())).toMatchObject({ status: 200 });
  });

  test.each([
    ['is not HTTP', 'SSH-2.0-OpenSSH\r\n'],
    ['switches protocols', 'HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n'],
    ['is an endless line', 'x'.repeat(100_000)],
    ['is interim for ever', 'HTTP/1.1 100 Continue\r\n\r\n'.repeat(10_000)],
  ])('when the reply %s', async (_, bytes) => {
    const { send } = await aSender();
    const host = await aListener((socket) => socket.once('data', () => socket.write(bytes)));
    expect(await send(`http://${host}/`)).toMatchObject({ kind: 'failed', cause: 'protocol' });
  });
});

describe('connections', () => {
  test('are reused, and replaced when the receiver closes them', async () => {
    const [{ send }, receiver] = [await aSender(), await aReceiver()];
    for (let n = 0; n < 10; n++) await send(receiver.url());
    expect(receiver.connections).toBe(1);

    receiver.reply({ status: 200, headers: { connection: 'close' } });
    for (let n = 0; n < 10; n++) expect(await send(receiver.url())).toMatchObject({ status: 200 });
    expect(receiver.connections).toBe(10);
  });

  test('that hang hold up no other request to their origin, and end with the client', async () => {
    const [{ send, client }, receiver] = [await aSender(), await aReceiver()];
    receiver.reply((request) => (request.path === '/hang' ? 'hang' : 200));
    const hung = Array.from({ length: 200 }, () => send(receiver.url('/hang')));
    await receiver.waitFor(200);

    expect(await send(receiver.url())).toMatchObject({ status: 200 });
    expect(receiver.peakOpenRequests).toBe(201);

    client.close();
    for (const exchange of await Promise.all([...hung, send(receiver.url())])) {
      expect(exchange.message).toMatch(/stopping/);
    }
    await socketsClose(receiver);
  });

  test('that are idle are capped over all origins, the oldest going first', async () => {
    const { send } = await aSender({ maxIdleConnections: () => 2 });
    const [a, b, c] = [await aReceiver(), await aReceiver(), await aReceiver()];
    for (const receiver of [a, b, a, c, a, b]) await send(receiver.url());
    expect([a.connections, b.connections, c.connections]).toEqual([1, 2, 1]);
  });
});
