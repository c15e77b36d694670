import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { aReceiver, aSender, closedAfterTest } from './sender.js';

const V4 = { address: '127.0.0.1', family: 4 };
const V6 = { address: '::1', family: 6 };
const namesAsked = (dns) => dns.queries.filter(({ type }) => type === 'A').map(({ name }) => name);

function aFile(text) {
  const folder = mkdtempSync(join(tmpdir(), 'hookyard-names-'));
  closedAfterTest({ close: () => rmSync(folder, { recursive: true }) });
  writeFileSync(join(folder, 'file'), text);
  return join(folder, 'file');
}

describe('a request reaches', () => {
  test.each([
    ['my_app.test', 'my_app.test'],
    ['bücher.test', 'xn--bcher-kva.test'],
  ])('the host %s', async (host, ascii) => {
    const [{ send, dns, guard }, receiver] = [await aSender(), await aReceiver()];
    dns.answer(ascii, ['127.0.0.1']);
    expect(await send(await guard.checkUrl(receiver.url('/', host), 2048))).toMatchObject({ status: 200 });
    expect(receiver.requests[0].headers.host).toBe(`${ascii}:${receiver.port}`);
  });

  test.each(['127.0.0.1', '::1'])('%s when the other address of its name is dead', async (host) => {
    const [{ send, dns }, receiver] = [await aSender(), await aReceiver({ host })];
    dns.answer('dual.test', ['::1', '127.0.0.1']);
    expect(await send(receiver.url('/', 'dual.test'))).toMatchObject({ status: 200 });
  });

  test.each([
    ['nxdomain', /late.test was not found/],
    [[], /no A or AAAA record/],
    ['servfail', /lookup of late.test failed/],
  ])('a name that first gave %j', async (script, words) => {
    const [{ send, dns }, receiver] = [await aSender(), await aReceiver()];
    const url = receiver.url('/', 'late.test');
    dns.answer('late.test', script);
    expect(await send(url)).toMatchObject({ cause: 'dns', message: expect.stringMatching(words) });
    dns.answer('late.test', ['127.0.0.1']);
    expect(await send(url)).toMatchObject({ status: 200 });
  });

  test('a healthy name while 20 others stall', async () => {
    const [{ send, dns }, receiver] = [await aSender(), await aReceiver()];
    const ended = [];
    for (let n = 0; n < 20; n++) {
      dns.answer(`stalled-${n}.test`, 'stall');
      void send(receiver.url('/', `stalled-${n}.test`)).then((exchange) => ended.push(exchange));
    }
    dns.answer('healthy.test', ['127.0.0.1']);
    expect(await send(receiver.url('/', 'healthy.test'))).toMatchObject({ status: 200 });
    expect(ended).toEqual([]);
  });

  test('nobody once its timeout was reported, though the name then resolves', async () => {
    const [{ send, dns }, receiver] = [await aSender(), await aReceiver()];
    dns.answer('slow.test', 'stall');
    const exchange = await send(receiver.url('/late', 'slow.test'), { timeoutMs: 100 });
    expect(exchange).toMatchObject({ cause: 'timeout', message: expect.stringMatching(/DNS lookup/) });

    const next = send(receiver.url('/next', 'slow.test'));
    dns.answer('slow.test', ['127.0.0.1']);
    await next;
    expect(receiver.requests.map(({ path }) => path)).toEqual(['/next']);
    expect(receiver.connections).toBe(1);
  });
});

describe('the resolver', () => {
  test('shares a lookup, and keeps its answer until the TTL ends', async () => {
    const { resolver, dns } = await aSender();
    dns.answer('long.test', { A: ['127.0.0.1'], ttl: 300 });
    await Promise.all([resolver.resolve('long.test'), resolver.resolve('LONG.test')]);
    expect(await resolver.resolve('long.test')).toEqual([V4]);
    expect(namesAsked(dns)).toEqual(['long.test']);

    dns.answer('short.test', { A: ['127.0.0.1'], ttl: 1 });
    await resolver.resolve('short.test');
    dns.answer('short.test', ['::1']);
    await eventually(async () => expect(await resolver.resolve('short.test')).toEqual([V6]));
  });

  test('answers with one family when the other stalls', async () => {
    const { resolver, dns } = await aSender({ timeoutMs: 5000 });
    dns.answer('four.test', { A: ['127.0.0.1'], AAAA: 'stall' });
    dns.answer('six.test', { A: 'stall', AAAA: ['::1'] });
    expect(await resolver.resolve('four.test')).toEqual([V4]);
    expect(await resolver.resolve('six.test')).toEqual([V6]);
  });

  test('gives up on a stalled name, and on closing', async () => {
    const { resolver, dns } = await aSender({ timeoutMs: 200 });
    dns.answer('stalled.test', 'stall');
    await expect(resolver.resolve('stalled.test')).rejects.toThrow(/no answer in time/);
    const lookup = resolver.resolve('stalled.test');
    resolver.close();
    await expect(lookup).rejects.toThrow(/ECANCELLED/);
  });

  test('reads the hosts file before it asks', async () => {
    const hostsFile = aFile('# 10.0.0.1 db\n127.0.0.1\tDB db.internal # main\r\n::1 db\n');
    const { resolver, dns } = await aSender({ hostsFile });
    expect(await resolver.resolve('db')).toEqual([V4, V6]);
    expect(await resolver.resolve('db.internal.')).toEqual([V4]);
    expect(dns.queries).toEqual([]);
  });

  test.each([
    ['api.shop', ['api.shop.ns.svc.test', 'api.shop.svc.test']],
    ['a.b.c', ['a.b.c', 'a.b.c.ns.svc.test', 'a.b.c.svc.test']],
  ])('searches for %s as resolv.conf says, unless it ends in a dot', async (host, asked) => {
    const { resolver, dns } = await aSender({
      resolvConf: aFile('search ns.svc.test svc.test\noptions ndots:2\n'),
    });
    dns.answer(`${host}.svc.test`, ['127.0.0.1']);
    expect(await resolver.resolve(host)).toEqual([V4]);
    expect(namesAsked(dns)).toEqual(asked);
    await expect(resolver.resolve(`${host}.`)).rejects.toThrow(/not found/);
  });
});
