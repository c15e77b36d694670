import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { startReceiver } from '../harness/receiver.js';
import { uniqueName } from '../harness/servers.js';
import { grpcClient, METHODS } from './grpc-client.js';
import { answerBreach, OPERATIONS } from './spec.js';

const PERMISSIONS = ['view', 'edit', 'publish', 'erase'];
const T = '/v1/tenants/{tenant}';
const S = `${T}/subscriptions/{id}`;
const REPLAYS = `${T}/subscriptions/{subscriptionId}`;
const SOURCE = '/v1/sources/{topic}';
const [PROIGN, REGEN, PRICE2B] = [
  '/api/{tenant}/subscriptions',
  '/api/v1/webhooks',
  '/api/webhook-subscriptions',
];

const APP = '/api/v1/app/{app}';
const [ENDPOINT, MESSAGE, TYPE] = [
  `${APP}/endpoint/{endpoint}`,
  `${APP}/msg/{message}`,
  '/api/v1/event-type/{name}',
];

/** What each route and method needs, and what its `id` names. Written out, so that it is not the code's own word. */
// prettier-ignore
const TABLE: Record<string, Record<string, string[]>> = {
  nothing: { '': ['GET /readyz', 'GET /api/v1/health'], unknown: ['GET /v1/handshakes/{token}', 'POST /v1/handshakes/{token}'] },
  'any key': {
    '': ['GET /v1/me', 'GET /v1/egress-addresses', 'GET /v1/modules', 'GET /v1/event-types', 'GET /v1/dialects', `GET ${PRICE2B}/available-events`, 'GET /v1/catalog/asyncapi', 'ExportCatalog', 'GET /api/v1/event-type'],
    name: ['GET /v1/event-types/{name}'],
    preset: ['GET /v1/dialects/{name}'],
    type: [`GET ${TYPE}`],
    portal: ['POST /api/v1/auth/logout'],
  },
  admin: {
    '': ['GET /v1/tenants', `PUT ${T}`, `GET ${T}`, `POST ${T}/keys`, `GET ${T}/keys`, `GET ${T}/portal-links`, 'GET /v1/dead-deliveries', 'GET /v1/rejected-events', 'GET /v1/overview', 'GetOverview', 'POST /v1/import', 'GET /v1/export', 'Import', 'Export', 'GET /api/v1/app', 'POST /api/v1/app'],
    source: ['GET /v1/sources', `GET ${SOURCE}`, `PUT ${SOURCE}`, `DELETE ${SOURCE}`, `POST ${SOURCE}/preview`, 'ListSources', 'GetSource', 'PutSource', 'DeleteSource', 'PreviewSource'],
    redrive: ['POST /v1/rejected-events/redrive', 'GET /v1/rejected-events/redrives/{id}', 'StartRedrive', 'GetRedrive'],
    catalog: ['POST /v1/catalog/import', 'ImportCatalog', 'POST /api/v1/event-type'],
    type: [`PUT ${TYPE}`, `PATCH ${TYPE}`, `DELETE ${TYPE}`],
    name: ['PUT /v1/event-types/{name}', 'DELETE /v1/event-types/{name}', 'PUT /v1/dialects/{name}', 'DELETE /v1/dialects/{name}'],
    key: [`DELETE ${T}/keys/{id}`],
    link: [`DELETE ${T}/portal-links/{id}`],
    rejection: ['GET /v1/rejected-events/{id}', 'DELETE /v1/rejected-events/{id}', 'DeleteRejectedEvent'],
    tenant: [`DELETE ${T}`, `PUT ${APP}`, `PATCH ${APP}`, `DELETE ${APP}`, 'POST /api/v1/auth/app/{app}/expire-all'],
  },
  publish: { '': [`POST ${T}/events`, 'Publish', 'PublishBatch', 'PublishStream', `POST ${APP}/msg`] },
  erase: { message: [`DELETE ${MESSAGE}/content`], erasure: [`POST ${T}/erasures`, 'StartErasure'], erased: [`GET ${T}/erasures/{id}`, 'GetErasure'] },
  view: {
    '': [`GET ${T}/subscriptions`, `GET ${T}/events`, `GET ${T}/deliveries`, `GET ${T}/stats`, `POST ${T}/portal-links`, `GET ${PROIGN}`, `GET ${REGEN}`, `GET ${PRICE2B}`, 'ListSubscriptions', 'ListDeliveries', `GET ${APP}/endpoint`, `GET ${APP}/msg`],
    app: [`GET ${APP}`, 'POST /api/v1/auth/app-portal-access/{app}', 'POST /api/v1/auth/dashboard-access/{app}'],
    endpoint: [`GET ${ENDPOINT}`, `GET ${ENDPOINT}/transformation`, `GET ${ENDPOINT}/msg`, `GET ${ENDPOINT}/stats`, `GET ${APP}/attempt/endpoint/{endpoint}`],
    message: [`GET ${MESSAGE}`, `GET ${MESSAGE}/endpoint`, `GET ${MESSAGE}/attempt`, `GET ${MESSAGE}/attempt/{attempt}`, `GET ${MESSAGE}/endpoint/{endpoint}/attempt`, `GET ${APP}/attempt/msg/{message}`],
    subscription: [`GET ${S}`, `GET ${S}/history`, `GET ${S}/deliveries`, `GET ${REPLAYS}/stats`, `GET ${REPLAYS}/replays`, `GET ${PROIGN}/{id}`, `GET ${PROIGN}/{id}/deliveries`, `GET ${REGEN}/{id}`, 'GetSubscription'],
    number: [`GET ${PRICE2B}/{id}`],
    event: [`GET ${T}/events/{id}`, `GET ${T}/events/{id}/journey`],
    delivery: [`GET ${T}/deliveries/{id}`, 'GetDelivery'],
    replay: [`GET ${REPLAYS}/replays/{id}`, 'GetReplay'],
    job: [`GET ${T}/jobs/{id}`, 'GetJob'],
  },
  edit: {
    '': [`POST ${T}/subscriptions`, `POST ${PROIGN}`, `POST ${REGEN}`, `POST ${PRICE2B}`, 'CreateSubscription', `POST ${APP}/endpoint`],
    endpoint: [
      `PATCH ${ENDPOINT}`, `DELETE ${ENDPOINT}`, `GET ${ENDPOINT}/secret`, `POST ${ENDPOINT}/secret/rotate`, `GET ${ENDPOINT}/headers`, `PUT ${ENDPOINT}/headers`,
      `PATCH ${ENDPOINT}/headers`, `PATCH ${ENDPOINT}/transformation`, `POST ${ENDPOINT}/recover`, `POST ${ENDPOINT}/replay-missing`, `POST ${ENDPOINT}/send-example`,
    ],
    // With another tenant's id, it creates an endpoint of the caller's own.
    'endpoint or new': [`PUT ${ENDPOINT}`],
    message: [`POST ${MESSAGE}/endpoint/{endpoint}/resend`],
    subscription: [
      `PATCH ${S}`, `DELETE ${S}`, `POST ${S}/test`, `POST ${S}/preview`, `POST ${S}/rotate-secret`, `POST ${REPLAYS}/replay`,
      `DELETE ${PROIGN}/{id}`, `POST ${PROIGN}/{id}/test`, `PUT ${REGEN}/{id}`, `DELETE ${REGEN}/{id}`, `POST ${REGEN}/{id}/test`,
      'UpdateSubscription', 'DeleteSubscription', 'TestSubscription', 'PreviewSubscription', 'RotateSecret', 'StartReplay',
      `POST ${REPLAYS}/cancel-waiting`, `POST ${REPLAYS}/retry-waiting`, `POST ${REPLAYS}/recover`, 'CancelWaiting', 'RetryWaiting', 'Recover',
    ],
    number: [`PUT ${PRICE2B}/{id}`, `DELETE ${PRICE2B}/{id}`, `POST ${PRICE2B}/{id}/test`],
    delivery: [`POST ${T}/deliveries/{id}/retry`, 'RetryDelivery'],
    waiting: [`POST ${T}/deliveries/{id}/cancel`, 'CancelDelivery'],
  },
};

const ROWS = Object.entries(TABLE).flatMap(([need, kinds]) =>
  Object.entries(kinds).flatMap(([kind, routes]) => routes.map((route) => [route, need, kind])),
);
const TENANTS_OWN = [
  'subscription',
  'number',
  'event',
  'delivery',
  'waiting',
  'replay',
  'job',
  'erased',
  'key',
  'link',
  'endpoint',
  'message',
];
const GRPC_STATUSES = { OK: 'allowed', UNAUTHENTICATED: 401, PERMISSION_DENIED: 403, NOT_FOUND: 404 };

export function authorizationTests(hookyard) {
  let owner, stranger, receiver, revoked, quiet;
  const keys = { only: {}, allBut: {} };
  const issue = (permissions) => hookyard.admin.ok('POST', `/v1/tenants/${owner.id}/keys`, { permissions });
  const newUrl = () => receiver.url(`/${uniqueName('hook')}`);
  const subscribe = (type = 'never.sent') => owner.subscribe(newUrl(), { eventTypes: [type] });

  beforeAll(async () => {
    const tenant = async () => (await hookyard.tenant()).withKey(hookyard.admin, ...PERMISSIONS);
    [owner, stranger, receiver] = await Promise.all([tenant(), tenant(), startReceiver()]);
    for (const permission of PERMISSIONS) {
      keys.only[permission] = (await issue([permission])).key;
      keys.allBut[permission] = (await issue(PERMISSIONS.filter((other) => other !== permission))).key;
    }
    revoked = await issue(PERMISSIONS);
    await hookyard.admin.ok('DELETE', `/v1/tenants/${owner.id}/keys/${revoked.id}`);
    quiet = await subscribe();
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
    if (kind === 'type') await hookyard.admin.ok('PUT', '/v1/event-types/ours', {});
    if (kind === 'portal') {
      const { url } = await owner.ok('POST', '/portal-links', { permissions: ['view'] });
      return { token: url.split('token=')[1] };
    }
    if (kind === 'replay')
      return owner.ok('POST', `/subscriptions/${quiet.id}/replay`, { since: '2026-01-15T00:00:00Z' });
    if (kind === 'waiting') return owner.deliveryOf((await owner.publish({ type: 'kept.waiting' }))[0]);
    if (kind === 'job') return owner.ok('POST', `/subscriptions/${quiet.id}/retry-waiting`);
    if (kind === 'erased') return owner.ok('POST', '/erasures', { key: 'nobody' });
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
    const example = OPERATIONS[route].requestBody?.content['application/json'].example;
    return example && JSON.stringify(example).replace('https://partner.example/hooks', newUrl());
  }

  async function statusOf(route: string, key: string | undefined, ids) {
    if (route in METHODS) {
      const event = { type: 'a', data: Buffer.from('1') };
      const request = {
        ...ids,
        document: Buffer.from('- name: order.shipped'),
        event,
        events: [event],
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

  test.each(ROWS)('%s needs %s, and answers as the document says', async (route, need, kind) => {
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
    const ids = { id, subscriptionId, name, token, topic, tenant, app: tenant, endpoint, message, attempt };
    const namesTenant = (route in METHODS && need !== 'any key') || /\{(tenant|app)\}/.test(route);
    const isAdmins = need === 'admin';
    const tries = {
      'no key': need !== 'nothing' && [undefined, ids, 401],
      'a revoked key': need !== 'nothing' && [revoked.key, ids, 401],
      "another tenant's key": (namesTenant || isAdmins) && [stranger.key, ids, 403],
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
        kind === 'unknown' ? 404 : 'allowed',
      ],
    };
    try {
      for (const [caller, [key, given, status]] of Object.entries(tries).filter(([, one]) => one))
        expect([caller, await statusOf(route, key, given)]).toEqual([caller, status]);
    } finally {
      // A catalog that is not empty would refuse the other tests' event types.
      if (kind === 'name') await hookyard.admin.request('DELETE', pathOf(route, ids));
      if (kind === 'type') await hookyard.admin.request('DELETE', '/v1/event-types/ours');
      if (kind === 'catalog') await hookyard.admin.request('DELETE', '/v1/event-types/order.shipped');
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
