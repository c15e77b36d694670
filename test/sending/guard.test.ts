import { describe, expect, test } from '@jest/globals';
import { aReceiver, aSender } from './sender.js';

const refusal = (words) => ({
  kind: 'invalid',
  errors: [{ field: 'url', message: expect.stringMatching(words) }],
});

const LOOPBACK_SPELLINGS =
  `127.0.0.1 127.0.0.1. 127.1 2130706433 0x7f000001 0177.0.0.1 %31%32%37.0.0.1 １２７.０.０.１
  [::ffff:127.0.0.1] [0:0:0:0:0:ffff:7f00:1] localhost LOCALHOST. app.localhost`.split(/\s+/);

describe('saving a URL', () => {
  test.each(LOOPBACK_SPELLINGS)('refuses %s', async (host) => {
    const { guard } = await aSender({ allowed: [] });
    await expect(guard.checkUrl(`https://${host}/`, 2048)).rejects.toMatchObject(refusal(/loopback address/));
  });

  test('refuses a name with any private address, and does not show the address', async () => {
    const { guard, dns } = await aSender({ allowed: [] });
    dns.answer('mixed.test', ['8.8.8.8', '10.1.2.3']);
    const error = await guard.checkUrl('https://mixed.test/', 2048).catch((error) => error);
    expect(error).toMatchObject(refusal(/mixed.test resolves to a private address/));
    expect(error.message).not.toContain('10.1.2.3');
  });

  test.each([[['8.8.8.8']], ['nxdomain'], ['stall']])(
    'takes a name that gives %j for HTTPS only',
    async (script) => {
      const { guard, dns } = await aSender();
      dns.answer('shop.test', script);
      expect(await guard.checkUrl(' https://shop.test\n', 2048)).toBe('https://shop.test');
      await expect(guard.checkUrl('http://shop.test', 2048)).rejects.toMatchObject(refusal(/Use https/));
    },
  );

  test('takes plain HTTP in an allowed network', async () => {
    const { guard } = await aSender({ allowed: ['127.0.0.0/8'] });
    expect(await guard.checkUrl('http://localhost:3000/in', 2048)).toBe('http://localhost:3000/in');
    await expect(guard.checkUrl('http://[::1]/', 2048)).rejects.toMatchObject(
      refusal(/HOOKYARD_ALLOWED_NETWORKS/),
    );
  });
});

describe('sending', () => {
  test.each(LOOPBACK_SPELLINGS)('reaches %s only when it is allowed', async (host) => {
    const [strict, lenient, receiver] = [await aSender({ allowed: [] }), await aSender(), await aReceiver()];
    expect(await strict.send(receiver.url('/', host))).toMatchObject({ kind: 'failed', cause: 'blocked' });
    expect(receiver.connections).toBe(0);
    expect(await lenient.send(receiver.url('/', host))).toMatchObject({ status: 200 });
  });

  test('is blocked when a name changes its answer after it was saved', async () => {
    const [{ guard, dns, send }, receiver] = [await aSender({ allowed: ['::1'] }), await aReceiver()];
    dns.answer('turncoat.test', ['::1']);
    const url = await guard.checkUrl(receiver.url('/', 'turncoat.test'), 2048);

    dns.answer('turncoat.test', ['127.0.0.1']);
    expect(await send(url)).toMatchObject({ cause: 'blocked' });

    dns.answer('turncoat.test', ['127.0.0.1', '::1']);
    expect(await send(url)).toMatchObject({ cause: 'connection' });
    expect(receiver.connections).toBe(0);
  });

  test('has no address for plain HTTP to a public name', async () => {
    const { guard, dns } = await aSender();
    dns.answer('shop.test', ['8.8.8.8']);
    await expect(guard.addressesFor(new URL('http://shop.test'))).rejects.toThrow(/Use https/);
    expect(await guard.addressesFor(new URL('https://shop.test'))).toEqual([
      { address: '8.8.8.8', family: 4 },
    ]);
  });
});
