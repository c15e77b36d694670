import { once } from 'node:events';
import { connect } from 'node:net';
import { createServer } from 'node:tls';
import { beforeAll, expect, test } from '@jest/globals';
import { createAuthority } from '../harness/certificates.js';
import { eventually } from '../harness/eventually.js';
import { aListener, aReceiver, aSender, closedAfterTest } from '../sending/sender.js';
import { startProxy } from './servers.js';
import { INSTALLING_MS, tool, useFolder } from './tools.js';

const folder = useFolder();
beforeAll(() => tool('tinyproxy'), INSTALLING_MS);

async function aProxy(...ports: number[]) {
  const proxy = await startProxy(folder.path, ports);
  closedAfterTest({ close: () => proxy.stop('SIGKILL') });
  return proxy;
}

test('the proxy is asked for the checked address, and never for a name or an address that the guard refuses', async () => {
  const authority = await createAuthority();
  const receiver = await aReceiver({ tls: await authority.valid(['partner.test']) });
  const proxy = await aProxy(receiver.port);
  const { dns, send } = await aSender({
    allowed: ['127.0.0.1/32'],
    ca: [authority.ca],
    proxy: { url: proxy.url, except: [] },
  });
  dns.answer('partner.test', ['127.0.0.1']);
  dns.answer('impostor.test', ['127.0.0.1']);
  dns.answer('inside.test', ['127.0.0.2']);

  expect(await send(receiver.url('/', 'inside.test'))).toMatchObject({ cause: 'blocked' });
  expect(await send(receiver.url('/', 'impostor.test'))).toMatchObject({ cause: 'tls' });
  expect(await send(receiver.url('/', 'partner.test'))).toMatchObject({ status: 200 });
  expect(await send(receiver.url('/', 'partner.test'))).toMatchObject({ status: 200 });
  await eventually(() =>
    expect(proxy.output.match(/CONNECT \S+:\d+/g)).toEqual(
      Array(2).fill(`CONNECT 127.0.0.1:${receiver.port}`),
    ),
  );
});

test("a proxy's refusal is a failed attempt that hides its address and password, and is not gone around", async () => {
  const [permitted, other] = [await aReceiver(), await aReceiver()];
  const { url } = await aProxy(permitted.port);
  const through = async (proxy, receiver, except = []) =>
    (await aSender({ proxy: { url: proxy, except } })).send(receiver.url());

  const failures = [
    await through(url, other),
    await through(url.replace('proxy-password', 'wrong-password'), permitted),
    await through(`http://${await aListener((socket) => socket.destroy())}`, permitted),
  ];
  expect(failures).toMatchObject(
    [/answered 403/, /answered 40[17]/, /could not be used/].map((words) => ({
      cause: 'proxy',
      message: expect.stringMatching(words),
    })),
  );
  expect(JSON.stringify(failures)).not.toMatch(/password|127\.0/);
  expect(permitted.connections + other.connections).toBe(0);
  expect(await through(url, permitted)).toMatchObject({ status: 200 });
  expect(await through(url, other, ['127.0.0.0/8'])).toMatchObject({ status: 200 });
});

test('a silent proxy costs the timeout, and its socket is closed', async () => {
  let closed;
  const silent = await aListener((socket) => (closed = once(socket, 'close')));
  const { send } = await aSender({ proxy: { url: `http://${silent}`, except: [] } });
  expect(await send((await aReceiver()).url(), { timeoutMs: 1000 })).toMatchObject({ cause: 'timeout' });
  await closed;
});

test('a proxy may itself be behind TLS', async () => {
  const authority = await createAuthority();
  const receiver = await aReceiver({ tls: await authority.valid() });
  const url = new URL((await aProxy(receiver.port)).url);
  const front = createServer(await authority.valid(), (socket) => {
    const back = connect(Number(url.port), '127.0.0.1').on('error', () => socket.destroy());
    socket
      .on('error', () => back.destroy())
      .pipe(back)
      .pipe(socket);
  });
  await once(closedAfterTest(front).listen(0, '127.0.0.1'), 'listening');
  const proxy = {
    url: `https://${url.username}:${url.password}@127.0.0.1:${front.address().port}`,
    except: [],
  };

  const { send } = await aSender({ ca: [authority.ca], proxy });
  expect(await send(receiver.url())).toMatchObject({ status: 200 });
  receiver.reply('hang');
  expect(await send(receiver.url(), { timeoutMs: 500 })).toMatchObject({ cause: 'timeout' });
  expect(await (await aSender({ proxy })).send(receiver.url())).toMatchObject({ cause: 'proxy' });
});
