import { TRANSLATIONS } from '../../apps/gateway/src/grpc/methods.js';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { startReceiver } from '../harness/receiver.js';
import { uniqueName } from '../harness/servers.js';
import { isPartnersOnly, NARROWING, OPERATORS, SVIX_LOG, TABLE } from './access-table.js';
import { grpcClient, METHODS } from './grpc-client.js';
import { answerBreach, OPERATIONS } from './spec.js';

const PERMISSIONS = ['view', 'edit', 'publish', 'erase', 'pull'];
const OPERATOR_PERMISSIONS = ['publish', 'view', 'payloads', 'edit', 'configure', 'erase'];

const ROWS = Object.entries(TABLE).flatMap(([need, kinds]) =>
  Object.entries(kinds).flatMap(([kind, routes]) => routes.map((route) => [route, need, kind])),
);
const TENANTS_OWN = [
  'subscription',
  'pulled',
  'number',
  'event',
  'delivery',
  'waiting',
  'replay',
  'job',
  'erased',
  'scheduled',
  'key',
  'link',
  'endpoint',
  'message',
];
const UNLOGGED = /handshakes/;
/** The example asks for what is so already, or only publishes or looks. */
const CHANGES_NOTHING = /events$|msg$|pull$|ack$|preview$|sign-out$|^(PUT|PATCH)|import$|configuration$/;

const GRPC_STATUSES = { OK: 'allowed', UNAUTHENTICATED: 401, PERMISSION_DENIED: 403, NOT_FOUND: 404 };

export function authorizationTests(hookyard) {
  let owner, stranger, receiver, revoked, quiet, pulled;
  const keys = { only: {}, allBut: {} };
  const issue = (permissions) => hookyard.admin.ok('POST', `/v1/tenants/${owner.id}/keys`, { permissions });
  const newUrl = () => receiver.url(`/${uniqueName('hook')}`);
  const subscribe = (type = 'never.sent') => owner.subscribe(newUrl(), { eventTypes: [type] });

  beforeAll(async () => {
    const tenant = async () =>
      (await hookyard.tenant({ maxSubscriptions: 1000 })).withKey(hookyard.admin, ...PERMISSIONS);
    [owner, stranger, receiver] = await Promise.all([tenant(), tenant(), startReceiver()]);
    for (const permission of PERMISSIONS) {
      keys.only[permission] = (await issue([permission])).key;
      keys.allBut[permission] = (await issue(PERMISSIONS.filter((other) => other !== permission))).key;
    }
    revoked = await issue(PERMISSIONS);
    await hookyard.admin.ok('DELETE', `/v1/tenants/${owner.id}/keys/${revoked.id}`);
    quiet = await subscribe();
    pulled = await owner.subscribe(undefined, { destination: { type: 'pull' }, eventTypes: ['never.sent'] });
    await subscribe('sent.once');
    await owner.change(await subscribe('kept.waiting'), { enabled: false });
  });
  afterAll(() => receiver.close());

  /** The path's parameters for a thing of this kind that the owner really has. */
  async function make(kind: string, route: string) {
    if (kind === 'subscription' || kind === 'number') {
      const { id, number } = /^(GET|Get)/.test(route) ? quiet : await subscribe();
      return { id: kind === 'number' ? number : id, subscriptionId: id };
    }
    if (kind === 'event' || kind === 'delivery') {
      const [event] = await owner.publish({ type: 'sent.once' });
      const { id } = await owner.deliveryOf(event, { status: 'succeeded' });
      return { id: kind === 'event' ? event : id };
    }
    if (kind.startsWith('endpoint')) {
      const body = { url: newUrl(), filterTypes: ['never.sent'] };
      return { endpoint: (await hookyard.admin.ok('POST', `/api/v1/app/${owner.id}/endpoint`, body)).id };
    }
    if (kind === 'message') {
      const [message] = await owner.publish({ type: 'sent.once' });
      const { subscriptionId, attempts } = await owner.deliveryOf(message, { status: 'succeeded' });
      return { message, endpoint: subscriptionId, attempt: attempts[0].id };
    }
    if (kind === 'pulled') return { id: pulled.id, subscriptionId: pulled.id };
    if (kind === 'type') await hookyard.admin.ok('PUT', '/v1/event-types/ours', {});
    if (kind === 'portal') {
      const { url } = await owner.ok('POST', '/portal-links', { permissions: ['view'] });
      return { token: url.split('token=')[1] };
    }
    if (kind === 'replay')
      return owner.ok('POST', `/subscriptions/${quiet.id}/replay`, { since: '2026-01-15T00:00:00Z' });
    if (kind === 'waiting') return owner.deliveryOf((await owner.publish({ type: 'kept.waiting' }))[0]);
    if (kind === 'job') return owner.ok('POST', `/subscriptions/${quiet.id}/retry-waiting`);
    if (kind === 'scheduled')
      return { id: (await owner.publish({ deliverAt: new Date(Date.now() + 3_600_000) }))[0] };
    if (kind === 'plan') return hookyard.admin.ok('PUT', '/v1/plans/ours', { eventTypes: [] });
    if (kind === 'erased everywhere') return hookyard.admin.ok('POST', '/v1/erasures', { key: 'nobody' });
    if (kind === 'erased') return owner.ok('POST', '/erasures', { key: 'nobody' });
    if (kind === 'operatorKey')
      return hookyard.admin.ok('POST', '/v1/operator-keys', { name: 'a', permissions: ['view'] });
    if (kind === 'session') {
      const id = uniqueName('ses');
      await hookyard.sql(
        `INSERT INTO subscriptions.sessions VALUES ($1, $1, 'usr_a', 'a', '{}', now(), now() + interval '1 hour')`,
        [id],
      );
      return { id };
    }
    if (kind === 'preset') return { name: 'regen' };
    if (kind === 'key') return issue(['view']);
    if (kind === 'link') return owner.ok('POST', '/portal-links', { permissions: ['view'] });
    if (kind === 'tenant') return { tenant: (await hookyard.tenant()).id };
    if (kind === 'rejection') {
      await hookyard.produce([{ value: 'not JSON' }]);
      return eventually(async () => ({ id: (await hookyard.admin.get('/v1/rejected-events')).data[0].id }));
    }
    if (kind === 'source') {
      const topic = `${hookyard.prefix}orders`;
      await hookyard.kafka.ensureTopics([{ name: topic, partitions: 1, config: {} }]);
      return hookyard.admin.ok('PUT', `/v1/sources/${topic}`, {});
    }
    if (kind === 'redrive') return hookyard.admin.ok('POST', '/v1/rejected-events/redrive', { code: 'none' });
    if (kind === 'name')
      await hookyard.admin.ok(
        'PUT',
        pathOf(route, { name: 'ours' }),
        exampleOf(`PUT ${route.split(' ')[1]}`),
      );
    return { name: 'ours', token: 'unknown' };
  }

  const pathOf = (route: string, ids) => route.split(' ')[1].replace(/\{(\w+)\}/g, (_, name) => ids[name]);

  function exampleOf(route: string) {
    if (route === 'POST /v1/events') return JSON.stringify({ type: 'a', tenants: [owner.id], data: 1 });
    const example = OPERATIONS[route].requestBody?.content['application/json'].example;
    return example && JSON.stringify(example).replace('https://partner.example/hooks', newUrl());
  }

  async function statusOf(route: string, key: string | undefined, ids) {
    if (route in METHODS) {
      const event = { type: 'a', data: Buffer.from('1') };
      const request = {
        ...ids,
        document: Buffer.from('- name: order.shipped'),
        entries: Buffer.from('[]'),
        name: 'ours',
        permissions: ['view'],
        event,
        events: [route === 'PublishToAudiences' ? { ...event, tenants: [owner.id] } : event],
        key: 'nobody',
        since: { seconds: 1e9 },
        subscription: { url: newUrl(), eventTypes: ['never.sent'] },
      };
      const { status, details } = await grpcClient(hookyard, key).exchange(route, request);
      return GRPC_STATUSES[status] ?? details;
    }
    const answer = await new Api(hookyard.origin, key).request(
      route.split(' ')[0],
      pathOf(route, ids),
      exampleOf(route),
    );
    return answerBreach(route, answer) ?? (answer.status < 300 ? 'allowed' : answer.status);
  }

  // The OpenAPI document cannot lack a route: its generator refuses to, and the drift test runs that.
  test('the table has every route and every gRPC method', () => {
    const methods = Object.keys(METHODS).filter((name) => METHODS[name].path.startsWith('/hookyard.'));
    expect(ROWS.map(([route]) => route).sort()).toEqual([...Object.keys(OPERATIONS), ...methods].sort());
  });

  async function idsFor(kind: string, route: string) {
    const {
      id,
      subscriptionId,
      name,
      token,
      topic,
      endpoint,
      message,
      attempt,
      tenant = owner.id,
    } = await make(kind, route);
    return { id, subscriptionId, name, token, topic, tenant, app: tenant, endpoint, message, attempt };
  }

  /** A catalog that is not empty would refuse the other tests' event types. */
  async function cleanUp(kind: string, route: string) {
    if (kind === 'name') await hookyard.admin.request('DELETE', pathOf(route, { name: 'ours' }));
    if (kind === 'type') await hookyard.admin.request('DELETE', '/v1/event-types/ours');
    if (kind === 'catalog') await hookyard.admin.request('DELETE', '/v1/event-types/order.shipped');
  }

  const namesTenant = (route: string) =>
    route in METHODS ? !TRANSLATIONS[route].route.includes(' /v1/') : /\{(tenant|app)\}/.test(route);

  const operatorKeys = new Map<string, string>();
  async function operatorKey(permissions: string[], narrowing = {}) {
    const name = JSON.stringify([permissions, narrowing]);
    if (!operatorKeys.has(name))
      operatorKeys.set(
        name,
        (await hookyard.admin.ok('POST', '/v1/operator-keys', { name: 'matrix', permissions, ...narrowing }))
          .key,
      );
    return operatorKeys.get(name);
  }

  test.each(ROWS.filter(([, need]) => need !== 'nothing'))(
    '%s, for each operator permission and narrowing',
    async (route, need, kind) => {
      const [listed = need === 'operator' ? 'configure' : need] =
        Object.entries(OPERATORS).find(([, routes]) => routes.includes(route)) ?? [];
      const enough = listed.split(' ').map((one) => one.split('+'));
      const isRefusedAnyway = isPartnersOnly(route) || kind === 'portal';
      const success = isRefusedAnyway ? 403 : kind === 'own session' ? 409 : 'allowed';
      let ids = await idsFor(kind, route);
      const expectStatus = async (status, permissions: string[], narrowing = {}) => {
        const found = await statusOf(route, await operatorKey(permissions, narrowing), ids);
        expect([permissions, narrowing, found]).toEqual([permissions, narrowing, status]);
        if (found !== 'allowed' || /^(GET|Get|List)/.test(route)) return;
        await cleanUp(kind, route);
        ids = await idsFor(kind, route);
      };
      try {
        const lacking = OPERATOR_PERMISSIONS.filter((one) => !enough.flat().includes(one));
        if (lacking.length > 0) await expectStatus(403, lacking);
        for (const part of enough.filter(({ length }) => length > 1).flat())
          await expectStatus(403, [...lacking, part]);
        for (const permissions of enough) await expectStatus(success, permissions);

        const isWide = !namesTenant(route) && !NARROWING.includes(route);
        await expectStatus(isWide ? 403 : success, ['admin'], { tenants: [ids.tenant] });
        if (namesTenant(route)) await expectStatus(403, ['admin'], { tenants: [stranger.id] });

        const byType = ['publish', 'view', 'payloads'];
        const isWithin =
          enough.some((all) => all.every((one) => byType.includes(one))) &&
          !SVIX_LOG.includes(route) &&
          listed !== 'payloads';
        await expectStatus(isWithin ? success : 403, byType, {
          eventTypes: ['a', 'order.*', 'sent.*', 'user.*', 'invoice.*'],
        });
        if (need === 'publish' || ['event', 'delivery', 'audience'].includes(kind))
          await expectStatus(403, byType, { eventTypes: ['other.*'] });
      } finally {
        await cleanUp(kind, route);
      }
    },
  );

  test.each(ROWS)('%s needs %s, and answers as the document says', async (route, need, kind) => {
    const ids = await idsFor(kind, route);
    const { token } = ids;
    const isAdmins = need === 'operator';
    const tries = {
      'no key': need !== 'nothing' && [undefined, ids, 401],
      'a revoked key': need !== 'nothing' && [revoked.key, ids, 401],
      "another tenant's key": (namesTenant(route) ||
        isAdmins ||
        (kind === 'records' && route in METHODS)) && [stranger.key, ids, 403],
      "another tenant's ids": TENANTS_OWN.includes(kind) && [
        isAdmins ? hookyard.adminKey : stranger.key,
        { ...ids, tenant: stranger.id, app: stranger.id },
        404,
      ],
      'too few permissions': (isAdmins || need in keys.allBut) && [keys.allBut[need] ?? owner.key, ids, 403],
      // Last, since it may delete the thing. It shows that the refusals were not for another reason.
      'just enough': [
        isAdmins
          ? hookyard.adminKey
          : need === 'nothing'
            ? undefined
            : (keys.only[need] ?? (kind === 'portal' ? token : keys.only.publish)),
        ids,
        { unknown: 404, 'own session': 409 }[kind] ?? 'allowed',
      ],
    };
    const since = new Date().toISOString();
    try {
      for (const [caller, [key, given, status]] of Object.entries(tries).filter(([, one]) => one))
        expect([caller, await statusOf(route, key, given)]).toEqual([caller, status]);
      if (route.includes(' /') && !route.startsWith('GET') && !UNLOGGED.test(route)) {
        const { data } = await hookyard.admin.get(`/v1/audit?since=${since}`);
        expect([...new Set(data.map(({ outcome }) => outcome))].sort()).toEqual(
          CHANGES_NOTHING.test(route) ? expect.arrayContaining(['refused']) : ['refused', 'succeeded'],
        );
      }
    } finally {
      await cleanUp(kind, route);
    }
  });

  test("no list shows a stranger anything of the owner's", async () => {
    const lists = TABLE.view[''].filter((route) => route.startsWith('GET') && !route.endsWith('stats'));
    for (const route of lists) {
      const read = async (api) => {
        const body = await new Api(hookyard.origin, api.key).get(
          pathOf(route, { tenant: api.id, app: api.id }),
        );
        return (body.data ?? body).length;
      };
      expect([route, (await read(owner)) > 0, await read(stranger)]).toEqual([route, true, 0]);
    }
    expect((await stranger.get(`/deliveries?q=sent.once`)).data).toEqual([]);
  });
}
