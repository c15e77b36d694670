import { expect, test } from '@jest/globals';
import { Svix, Webhook } from 'svix';
import { runHookyard } from '../harness/process.js';

const KEY = `whsec_${Buffer.alloc(24, 5).toString('base64')}`;

/** Answers as Svix's open-source server does, an item a page, and is busy at first. */
function svixServer(url, more = () => ({})) {
  const endpoint = (id, more) => ({
    id,
    url: url(`/${id}`),
    description: '',
    version: 1,
    metadata: {},
    filterTypes: null,
    channels: null,
    ...more,
  });
  const things = {
    'event-type': [
      { name: 'parcel.left', description: 'Gone', archived: false, schemas: { 1: { type: 'string' } } },
    ],
    app: [
      { id: 'app_1srOr', uid: 'harbour', name: 'Harbour', rateLimit: 20, metadata: { plan: 'b' } },
      { id: 'app_2aBcD', uid: null, name: 'Nameless' },
    ],
    'app/app_1srOr/endpoint': [
      endpoint('ep_1', { uid: 'main', filterTypes: ['parcel.left'], channels: ['eu'] }),
      endpoint('ep_2', { disabled: true }),
      endpoint('ep_3'),
    ],
    'app/app_2aBcD/endpoint': [],
    'app/app_1srOr/endpoint/ep_1/headers': { headers: { 'X-Shop': 'north' }, sensitive: ['Authorization'] },
    'app/app_1srOr/endpoint/ep_3/secret': { key: `whpk_${Buffer.alloc(32).toString('base64')}` },
    ...more(endpoint),
  };
  let isBusy = true;
  return ({ path, method, headers }) => {
    const meant = path.endsWith('environment/export') ? 'POST' : 'GET';
    if (method !== meant) return 405;
    if (headers.authorization !== 'Bearer testsk_1') return 401;
    if (isBusy) return ((isBusy = false), 429);
    const { pathname, searchParams } = new URL(path, 'http://svix');
    const name = pathname.replace('/api/v1/', '');
    const thing =
      things[name] ??
      { secret: { key: KEY }, headers: { headers: {}, sensitive: [] } }[name.split('/').at(-1)];
    const at = Number(searchParams.get('iterator') ?? 0);
    const answer = Array.isArray(thing)
      ? { data: thing.slice(at, at + 1), iterator: String(at + 1), done: at + 1 >= thing.length }
      : thing;
    return answer ? { status: 200, body: JSON.stringify(answer) } : 404;
  };
}

export function fromSvixTests({ hookyard }, newReceiver) {
  test('copies types, applications and endpoints with their ids and secrets, and names what Svix keeps back', async () => {
    const [server, receiver] = [await newReceiver(), await newReceiver()];
    server.reply(svixServer((path) => receiver.url(path)));
    const run = (SVIX_AUTH_TOKEN) =>
      runHookyard(['import', '--from-svix', server.url()], { ...hookyard.env, SVIX_AUTH_TOKEN });
    expect(await run('wrong-token')).toEqual({
      code: 1,
      output: expect.stringMatching(/^(?!.*wrong-token).*401.*Check the token/s),
    });
    const { code, output } = await run('testsk_1');
    expect([code, output.trim().split('\n')]).toEqual([
      2,
      [
        expect.stringMatching(/^Endpoint ep_3 of harbour: secret: Is a public key/),
        expect.stringMatching(
          /^Note on Endpoint ep_1 of harbour: The value of the header Authorization is hidden/,
        ),
        expect.stringContaining('ep_1 of harbour: It is disabled until you enable it'),
        expect.stringContaining('5 created, 0 updated, 0 unchanged, 0 skipped, 1 failed'),
      ],
    ]);

    const svix = new Svix(hookyard.adminKey, { serverUrl: hookyard.origin });
    expect(await svix.application.get('app_1srOr')).toMatchObject({
      uid: 'harbour',
      name: 'Harbour',
      metadata: { plan: 'b' },
    });
    expect(await svix.application.get('app_2aBcD')).toMatchObject({ uid: null });
    expect((await svix.endpoint.list('harbour')).data).toMatchObject([
      { id: 'ep_2', disabled: true },
      { id: 'ep_1', disabled: true, uid: 'main', channels: ['eu'], rateLimit: 20 },
    ]);
    expect(await svix.endpoint.getSecret('harbour', 'ep_1')).toEqual({ key: KEY });
    await svix.endpoint.patchHeaders('harbour', 'main', { headers: { Authorization: 'Bearer b' } });
    expect((await run('testsk_1')).output).toContain('0 created, 1 updated, 4 unchanged');
    await svix.message.create('harbour', { eventType: 'parcel.left', channels: ['eu'], payload: { n: 1 } });
    const [{ body, headers }] = await receiver.waitFor(1);
    expect([new Webhook(KEY).verify(body, headers), headers]).toMatchObject([
      { n: 1 },
      { 'x-shop': 'north', authorization: 'Bearer b' },
    ]);
  });

  test("keeps an account's header names, a URL's password and a script's variables, and names all that stays behind", async () => {
    const [server, receiver] = [await newReceiver(), await newReceiver()];
    const code = 'function handler(webhook) { webhook.payload = webhook.env; return webhook; }';
    const account = (endpoint) => ({
      'environment/export': { settings: { whitelabelHeaders: true }, connectors: [{ name: 'Slack' }] },
      'operational-webhook/endpoint': [{ id: 'ep_ops' }],
      app: [{ id: 'app_3', uid: 'quay', name: 'Quay' }],
      'app/app_3/destination': [{ id: 'dest_1', type: 'sqs' }],
      'app/app_3/endpoint': [
        endpoint('ep_4', { url: receiver.url().replace('//', '//shop:p%40ss@') }),
        endpoint('ep_5'),
      ],
      'app/app_3/endpoint/ep_4/transformation': { code, enabled: true, variables: { ROOM: 'ops' } },
      'app/app_3/endpoint/ep_5/secret': { key: `whpk1_${Buffer.alloc(32).toString('base64')}` },
    });
    server.reply(svixServer((path) => receiver.url(path), account));
    const { output } = await runHookyard(['import', '--from-svix', server.url()], {
      ...hookyard.env,
      SVIX_AUTH_TOKEN: 'testsk_1',
    });
    for (const named of [
      /dest_1 of quay: .*sqs/,
      /ep_5 of quay: secret: Is a public key/,
      /Slack/,
      /ep_ops/,
      /2 failed/,
    ])
      expect(output).toMatch(named);

    const svix = new Svix(hookyard.adminKey, { serverUrl: hookyard.origin });
    const { id } = await svix.message.create('quay', { eventType: 'parcel.left', payload: {} });
    const [{ body, headers }] = await receiver.waitFor(1);
    expect(new Webhook(KEY).verify(body, headers)).toEqual({ ROOM: 'ops' });
    expect(headers).toMatchObject({ 'webhook-id': id, authorization: `Basic ${btoa('shop:p@ss')}` });
    expect(Object.keys(headers).filter((name) => name.startsWith('svix-'))).toEqual([]);
  });
}
