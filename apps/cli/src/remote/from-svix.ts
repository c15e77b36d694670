import {
  applicationFrom,
  eventTypeFrom,
  subscriptionFrom,
  tenantIdFor,
  type ApplicationFields,
  type EndpointFields,
  type FileLine,
  type LinesRead,
  type SvixTypeFields,
} from '#importing';
import { HIDDEN, parseJson, SetupError, stringifyJson, type JsonObject } from '#values';
import type { Output } from './output.js';
import { noneIfLacking, SvixFault, SvixServer } from './svix-server.js';

const AT_ONCE = 8;

/** For an account that sends Svix's headers under the names of Standard Webhooks. */
const WHITELABEL = {
  kind: 'dialect',
  name: 'svix-whitelabel',
  extends: 'svix',
  headers: {
    'svix-id': null,
    'svix-timestamp': null,
    'webhook-id': '{event.id}',
    'webhook-timestamp': '{attempt.unixSeconds}',
  },
  signature: { header: 'webhook-signature' },
};

type Application = ApplicationFields & { id: string };
type Endpoint = EndpointFields & { id: string };

interface Transformation {
  code?: string | null;
  enabled?: boolean;
  variables?: Record<string, string> | null;
}

interface Environment {
  settings?: { whitelabelHeaders?: boolean } | null;
  connectors?: { name: string }[];
}

interface Part {
  place: string;
  fields: object;
  problem?: string;
}

async function endpointPart(
  svix: SvixServer,
  app: Application,
  tenant: string,
  endpoint: Endpoint,
): Promise<Part> {
  const place = `Endpoint ${endpoint.id} of ${tenant}`;
  const path = `app/${encodeURIComponent(app.id)}/endpoint/${encodeURIComponent(endpoint.id)}`;
  try {
    const { key } = await svix.get<{ key: string }>(`${path}/secret`);
    const { headers, sensitive = [] } = await svix.get<{
      headers?: Record<string, string>;
      sensitive?: string[];
    }>(`${path}/headers`);
    const script = await svix.get<Transformation>(`${path}/transformation`).catch(noneIfLacking);
    const hidden = Object.fromEntries(sensitive.map((name) => [name, HIDDEN]));
    const own = subscriptionFrom({
      channels: null,
      disabled: false,
      ...endpoint,
      secret: key,
      headers: { ...headers, ...hidden },
    });
    const rateLimit = own.rateLimit ?? applicationFrom(app, { id: app.id }).rateLimit;
    const transform = script ? (script.enabled && script.code) || null : undefined;
    const kept = {
      disabledTransform: (!script?.enabled && script?.code) || undefined,
      variables: script?.variables ?? undefined,
    };
    const origin = { externalId: endpoint.id, readableSecret: true };
    return {
      place,
      fields: {
        kind: 'subscription',
        tenant,
        ...origin,
        ...own,
        svix: { ...own.svix, ...kept },
        rateLimit,
        transform,
      },
    };
  } catch (error) {
    if (!(error instanceof SvixFault && [403, 404].includes(error.status))) throw error;
    return { place, fields: {}, problem: error.message };
  }
}

/** Receivers that Hookyard has no counterpart of. Each is a line that fails, since its events would stop. */
async function leftBehind(svix: SvixServer, app: Application, tenant: string): Promise<Part[]> {
  const list = async (kind: string): Promise<{ id: string; type?: string }[]> =>
    (await svix.all<{ id: string }>(`app/${encodeURIComponent(app.id)}/${kind}`).catch(noneIfLacking)) ?? [];
  return [
    ...(await list('destination')).map(({ id, type }) => ({
      place: `Destination ${id} of ${tenant}`,
      fields: {},
      problem: `Is of the type ${type}, which is not moved. Subscribe a receiver that passes its events on.`,
    })),
    ...(await list('integration')).map(({ id }) => ({
      place: `Integration ${id} of ${tenant}`,
      fields: {},
      problem: "Its key is not moved. Give it one of the tenant's keys.",
    })),
  ];
}

/** The account's settings, and notes on what it has beside applications. */
async function readAccount(svix: SvixServer): Promise<{ isWhitelabel: boolean; notes: string[] }> {
  const notes: string[] = [];
  // Exporting changes nothing. Older servers take it by GET.
  const environment =
    (await svix.get<Environment>('environment/export', 'POST').catch(noneIfLacking)) ??
    (await svix.get<Environment>('environment/export').catch((error: unknown) => {
      if (error instanceof SvixFault && error.status === 403)
        notes.push(
          "The token may not export the account's settings, so svix-* headers are assumed. Use a token that may.",
        );
      return noneIfLacking(error);
    }));
  const isWhitelabel = environment?.settings?.whitelabelHeaders === true;
  if (isWhitelabel)
    notes.push(
      `The account sends webhook-* headers, so its tenants have the dialect ${WHITELABEL.name}. Give it to new ones too.`,
    );
  for (const { name } of environment?.connectors ?? []) notes.push(`The connector ${name} is not moved.`);
  for (const { id } of (await svix
    .all<{ id: string }>('operational-webhook/endpoint')
    .catch(noneIfLacking)) ?? [])
    notes.push(`The operational endpoint ${id} is not moved. Subscribe to Hookyard's system events instead.`);
  return { isWhitelabel, notes };
}

/** Runs a few at a time, and keeps the order. */
async function mapSome<Item, Result>(
  items: Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const left = items.entries();
  const worker = async (): Promise<void> => {
    for (const [index, item] of left) results[index] = await work(item);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, worker));
  return results;
}

/** An installation's event types, applications and endpoints, as the lines of an import. */
export async function readSvix(
  url: string,
  token: string | undefined,
  output: Output,
): Promise<LinesRead & { placeOf(line: number): string }> {
  if (!/^[!-~]+$/.test(token?.trim() ?? ''))
    throw new SetupError("Set SVIX_AUTH_TOKEN to the token of Svix's API.");
  const svix = new SvixServer(url, token!.trim());
  const types = await svix.all<SvixTypeFields & { name: string }>(
    'event-type',
    '&include_archived=true&with_content=true',
  );
  const { isWhitelabel, notes } = await readAccount(svix);
  const apps = await svix.all<Application>('app', '&order=ascending');
  const tenantOf = ({ id, uid }: Application): string => tenantIdFor(id, uid);
  let done = 0;
  const listed = await mapSome(apps, async (app) => {
    output.progress(`Listed the endpoints of ${done++} of ${apps.length} applications`);
    const endpoints = await svix.all<Endpoint>(
      `app/${encodeURIComponent(app.id)}/endpoint`,
      '&order=ascending',
    );
    return endpoints.map((endpoint) => ({ app, endpoint }));
  });
  const endpoints = listed.flat();
  done = 0;
  const parts: Part[] = [
    ...(isWhitelabel ? [{ place: `Dialect ${WHITELABEL.name}`, fields: WHITELABEL }] : []),
    ...types.map((type) => ({
      place: `Event type ${type.name}`,
      fields: { kind: 'eventType', name: type.name, ...eventTypeFrom(type) },
    })),
    ...apps.map((app) => ({
      place: `Application ${app.id}`,
      fields: {
        kind: 'tenant',
        id: tenantOf(app),
        name: app.name,
        dialect: isWhitelabel ? WHITELABEL.name : 'svix',
        svix: applicationFrom(app, { id: app.id }),
      },
    })),
    ...(await mapSome(endpoints, ({ app, endpoint }) => {
      output.progress(`Read ${done++} of ${endpoints.length} endpoints`);
      return endpointPart(svix, app, tenantOf(app), endpoint);
    })),
    ...(await mapSome(apps, (app) => leftBehind(svix, app, tenantOf(app)))).flat(),
  ];
  const lines = parts.map(({ fields, problem }, index): FileLine => ({
    line: index + 1,
    fields: parseJson(stringifyJson(fields)) as JsonObject,
    errors: problem === undefined ? undefined : [{ field: '', message: problem }],
  }));
  return { lines, notes, placeOf: (line) => parts[line - 1]!.place };
}
