import { Refusal } from '#values';

/** Svix's routes that have no counterpart under its API here, each with our own way. The first that fits is taken. */
const OUR_WAYS: [RegExp, string][] = [
  [/^(app\/.+\/)?stats\b|^app\/stats\//, 'Use GET /v1/tenants/{tenant}/stats, or GET /v1/overview.'],
  [/^app\/.+\/(mtls|oauth)$/, 'Set "tls" or "auth" by PATCH /v1/tenants/{tenant}/subscriptions/{id}.'],
  [
    /^app\/.+\/(simulate|test-attempt|precheck\/active)$/,
    'Use POST /v1/tenants/{tenant}/subscriptions/{id}/preview.',
  ],
  [/^app\/.+\/bulk-replay$/, 'Use POST /v1/tenants/{tenant}/subscriptions/{id}/replay.'],
  [/^app\/.+\/(content|expunge-all-contents)$/, 'Use POST /v1/tenants/{tenant}/erasures.'],
  [/^app\/[^/]+\/integration/, 'Issue a key by POST /v1/tenants/{tenant}/keys.'],
  [/^app(\/|$)/, 'Read the log by GET /v1/tenants/{tenant}/events and /v1/tenants/{tenant}/deliveries.'],
  [/^event-type\/.*retry-schedule$/, 'Set "retry" on a subscription or on a dialect.'],
  [/^event-type(\/|$)/, 'Use POST /v1/catalog/import and GET /v1/catalog/asyncapi.'],
  [/^auth\//, 'Use POST /v1/tenants/{tenant}/portal-links, or a key.'],
  [
    /^background-task/,
    "Follow a recovery by GET /v1/tenants/{tenant}/subscriptions/{id}/replays/{the task's id}.",
  ],
  [/^environment/, 'Use "hookyard export" and "hookyard import".'],
  [/^operational-webhook/, 'Subscribe to the system events, which are named webhook.*.'],
  [/^(connector|transformation-template)/, 'Set "transform" on a subscription. The dashboard has templates.'],
  [
    /^(stream|source|ingest|msg|message|management)(\/|$)/,
    'Events come in by Kafka, REST or gRPC: see /v1/sources.',
  ],
];

export function unsupported(what: string, ourWay: string): Refusal {
  return new Refusal(
    'unsupported',
    'not_implemented',
    `Hookyard does not have ${what} of Svix's API. ${ourWay}`,
  );
}

/** For a path that no route took. */
export function svixGapAt(path: string): Refusal | undefined {
  const [, ingest = '', rest] = /^\/(ingest\/)?api\/v1\/(.*?)\/?$/.exec(path) ?? [];
  const [, ourWay] = OUR_WAYS.find(([pattern]) => rest !== undefined && pattern.test(ingest + rest)) ?? [];
  return ourWay === undefined ? undefined : unsupported('this route', ourWay);
}
