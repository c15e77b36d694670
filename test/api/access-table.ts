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

const PULLING = [`POST ${S}/pull`, 'Pull', 'Consume'];
const SETTLING = [`POST ${S}/ack`, `POST ${S}/nack`, 'Ack', 'Nack'];
const READING_PLANS = ['GET /v1/plans', 'GET /v1/plans/{name}', 'ListPlans', 'GetPlan'];

/** What each route and method needs, and what its `id` names. Written out, so that it is not the code's own word. */
// prettier-ignore
export const TABLE: Record<string, Record<string, string[]>> = {
  nothing: { '': ['GET /readyz', 'GET /api/v1/health'], unknown: ['GET /v1/handshakes/{token}', 'POST /v1/handshakes/{token}'] },
  'any key': {
    '': ['GET /v1/me', 'GET /v1/egress-addresses', 'GET /v1/modules', 'GET /v1/destinations', 'GET /v1/event-types', 'GET /v1/dialects', `GET ${PRICE2B}/available-events`, 'GET /v1/catalog/asyncapi', 'ExportCatalog', 'GET /api/v1/event-type'],
    name: ['GET /v1/event-types/{name}'],
    preset: ['GET /v1/dialects/{name}'],
    type: [`GET ${TYPE}`],
    portal: ['POST /api/v1/auth/logout'],
    'own session': ['POST /v1/me/sign-out'],
  },
  operator: {
    operatorKey: ['POST /v1/operator-keys', 'GET /v1/operator-keys', 'DELETE /v1/operator-keys/{id}', 'CreateOperatorKey', 'ListOperatorKeys', 'RevokeOperatorKey'],
    session: ['GET /v1/sessions', 'DELETE /v1/sessions/{id}'],
    '': ['GET /v1/subscriptions', 'SearchSubscriptions', 'POST /v1/configuration', 'ApplyConfiguration', 'GET /v1/tenants', `PUT ${T}`, `GET ${T}`, `POST ${T}/keys`, `GET ${T}/keys`, `GET ${T}/portal-links`, 'GET /v1/dead-deliveries', 'GET /v1/rejected-events', 'GET /v1/overview', 'GetOverview', 'POST /v1/import', 'GET /v1/export', 'Import', 'Export', 'GET /api/v1/app', 'POST /api/v1/app'],
    source: ['GET /v1/sources', `GET ${SOURCE}`, `PUT ${SOURCE}`, `DELETE ${SOURCE}`, `POST ${SOURCE}/preview`, 'ListSources', 'GetSource', 'PutSource', 'DeleteSource', 'PreviewSource'],
    redrive: ['POST /v1/rejected-events/redrive', 'GET /v1/rejected-events/redrives/{id}', 'StartRedrive', 'GetRedrive'],
    catalog: ['POST /v1/catalog/import', 'ImportCatalog', 'POST /api/v1/event-type'],
    type: [`PUT ${TYPE}`, `PATCH ${TYPE}`, `DELETE ${TYPE}`],
    name: ['PUT /v1/event-types/{name}', 'DELETE /v1/event-types/{name}', 'PUT /v1/dialects/{name}', 'DELETE /v1/dialects/{name}'],
        plan: [...READING_PLANS, 'PUT /v1/plans/{name}', 'DELETE /v1/plans/{name}', 'PutPlan', 'DeletePlan'],
    audience: ['POST /v1/events', 'PublishToAudiences'],
    everywhere: ['POST /v1/erasures', 'StartErasureEverywhere'],
    'erased everywhere': ['GET /v1/erasures/{id}', 'GetErasureEverywhere'],
    key: [`DELETE ${T}/keys/{id}`],
    link: [`DELETE ${T}/portal-links/{id}`],
    rejection: ['GET /v1/rejected-events/{id}', 'DELETE /v1/rejected-events/{id}', 'DeleteRejectedEvent'],
    tenant: [`DELETE ${T}`, `PUT ${APP}`, `PATCH ${APP}`, `DELETE ${APP}`, 'POST /api/v1/auth/app/{app}/expire-all'],
  },
  publish: { '': [`POST ${T}/events`, 'Publish', 'PublishBatch', 'PublishStream', `POST ${APP}/msg`], scheduled: [`POST ${T}/events/{id}/cancel`, 'WithdrawEvent'] },
  pull: { pulled: [...PULLING, ...SETTLING] },
  erase: { message: [`DELETE ${MESSAGE}/content`], erasure: [`POST ${T}/erasures`, 'StartErasure'], erased: [`GET ${T}/erasures/{id}`, 'GetErasure'] },
  view: {
    '': [`GET ${T}/subscriptions`, `GET ${T}/events`, `GET ${T}/deliveries`, `GET ${T}/stats`, `POST ${T}/portal-links`, `GET ${PROIGN}`, `GET ${REGEN}`, `GET ${PRICE2B}`, 'ListSubscriptions', 'ListDeliveries', `GET ${APP}/endpoint`, `GET ${APP}/msg`],
    records: ['GET /v1/audit', 'ListAudit', 'GET /v1/usage', 'ListUsage'],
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

const LINKS = [
  `POST ${T}/portal-links`,
  'POST /api/v1/auth/app-portal-access/{app}',
  'POST /api/v1/auth/dashboard-access/{app}',
];
export const SVIX_LOG = [
  `GET ${APP}/msg`,
  `GET ${ENDPOINT}/msg`,
  `GET ${APP}/attempt/endpoint/{endpoint}`,
  ...TABLE.view.message,
];

/**
 * The operator permissions of which any one is enough besides `admin`. With a plus, both are needed. A route that is not
 * here needs what a tenant's key does, or `configure` if it takes none.
 */
// prettier-ignore
export const OPERATORS: Record<string, string[]> = {
  'publish view payloads edit configure erase': ['GET /v1/me', 'POST /v1/me/sign-out'],
  'view edit configure': Object.values(TABLE['any key']).flat().filter((route) => !route.includes('/v1/me')),
  view: ['GET /v1/subscriptions', 'SearchSubscriptions', `GET ${T}/portal-links`, 'GET /v1/dead-deliveries', 'GET /v1/rejected-events', 'GET /v1/overview', 'GetOverview'],
  publish: TABLE.operator.audience,
  'view configure': [...READING_PLANS, 'GET /v1/tenants', `GET ${T}`, 'GET /api/v1/app', 'GET /v1/sources', `GET ${SOURCE}`, 'ListSources', 'GetSource', 'GET /v1/rejected-events/redrives/{id}', 'GetRedrive'],
  'view payloads': [`GET ${T}/events/{id}`, `GET ${T}/events/{id}/journey`, `GET ${T}/deliveries/{id}`, 'GetDelivery'],
  payloads: ['GET /v1/rejected-events/{id}', ...SVIX_LOG],
  'configure+payloads': [`POST ${SOURCE}/preview`, 'PreviewSource'],
  'view+edit': LINKS,
  'edit+payloads': PULLING,
  edit: [...SETTLING, `DELETE ${T}/portal-links/{id}`, 'POST /api/v1/auth/app/{app}/expire-all'],
  erase: [...TABLE.operator.everywhere, 'DELETE /v1/rejected-events/{id}', 'DeleteRejectedEvent'],
  'erase view': [...TABLE.erase.erased, ...TABLE.operator['erased everywhere']],
  admin: [
    ...TABLE.operator.operatorKey, ...TABLE.operator.session, `POST ${T}/keys`, `GET ${T}/keys`, `DELETE ${T}/keys/{id}`,
    'POST /v1/import', 'GET /v1/export', 'Import', 'Export', 'GET /v1/audit', 'ListAudit',
  ],
};

/** They name no tenant, and still serve a key that is narrowed to some. */
// prettier-ignore
export const NARROWING = [
  ...Object.values(TABLE['any key']).flat(), ...TABLE.view.records, ...READING_PLANS, ...TABLE.operator.audience,
  'GET /v1/tenants', 'GET /api/v1/app', 'GET /v1/dead-deliveries', 'GET /v1/subscriptions', 'SearchSubscriptions',
];

/** They take their tenant from the key, so they serve no operator. */
export const isPartnersOnly = (route: string) =>
  [REGEN, PRICE2B].some((path) => route.includes(path)) && !route.includes('available');
