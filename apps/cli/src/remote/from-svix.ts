import { setTimeout as sleep } from 'node:timers/promises';
import { HIDDEN } from '#directory';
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
import { isJsonObject, parseJson, SetupError, stringifyJson, type JsonObject } from '#values';
import type { Output } from './output.js';

const [TRIES, TIMEOUT_MS, AT_ONCE] = [6, 30_000, 8];

type Application = ApplicationFields & { id: string };
type Endpoint = EndpointFields & { id: string };

class SvixFault extends SetupError {
  constructor(
    message: string,
    readonly status = 0,
  ) {
    super(message);
  }
}

/** Reads from Svix's API, and changes nothing there. */
class SvixServer {
  readonly #base: string;

  constructor(
    url: string,
    private readonly token: string,
  ) {
    const parsed = URL.canParse(url) ? new URL(url) : undefined;
    if (!parsed?.protocol.startsWith('http') || parsed.username || parsed.password)
      throw new SetupError(
        '--from-svix takes a URL such as https://api.eu.svix.com, with no user or password in it.',
      );
    this.#base = `${parsed.origin}${parsed.pathname.replace(/(\/api(\/v1)?)?\/*$/, '')}/api/v1/`;
  }

  async get<Answer>(path: string): Promise<Answer> {
    for (let tried = 1; ; tried++) {
      const answer = await this.#ask(path).catch(
        (error: Error) => (error.cause as Error | undefined) ?? error,
      );
      const status = answer instanceof Error ? 0 : answer.status;
      const mayPass = status === 0 || status === 429 || (status >= 500 && status !== 501);
      if (mayPass && tried < TRIES) {
        await sleep(Math.min(60_000, ('waitMs' in answer && answer.waitMs) || 100 * 2 ** tried));
        continue;
      }
      if (answer instanceof Error)
        throw new SvixFault(`Svix cannot be reached at ${this.#base}: ${answer.message}.`);
      if (status === 200 && isJsonObject(answer.body)) return answer.body as Answer;
      const remedy = status === 401 || status === 403 ? 'Check the token.' : 'Check the URL.';
      throw new SvixFault(
        `Svix answered GET ${this.#base}${path.split('?')[0]} with ${status}, and not as expected. ${remedy}`,
        status,
      );
    }
  }

  async all<Item>(path: string, query = ''): Promise<Item[]> {
    const items: Item[] = [];
    for (const seen = new Set<string>(), from = { iterator: '' }; !seen.has(from.iterator);) {
      seen.add(from.iterator);
      const after = from.iterator && `&iterator=${encodeURIComponent(from.iterator)}`;
      const page = await this.get<{ data?: Item[]; iterator?: string | null; done?: boolean }>(
        `${path}?limit=250${query}${after}`,
      );
      if (!Array.isArray(page.data)) break;
      items.push(...page.data);
      if (page.done || !page.iterator) return items;
      from.iterator = page.iterator;
    }
    throw new SvixFault(`${this.#base}${path} does not list as Svix does. Check the URL.`);
  }

  async #ask(path: string): Promise<{ status: number; body: unknown; waitMs: number }> {
    const headers = { authorization: `Bearer ${this.token}`, accept: 'application/json' };
    const response = await fetch(this.#base + path, {
      headers,
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const text = await response.text();
    const body = response.status === 200 && text.trimStart().startsWith('{') ? parseJson(text) : undefined;
    return { status: response.status, body, waitMs: Number(response.headers.get('retry-after')) * 1000 };
  }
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
    // The open-source server has no transformations, and a plan may lack them.
    const script = await svix
      .get<{ code?: string | null; enabled?: boolean }>(`${path}/transformation`)
      .catch((error: unknown) => {
        if (!(error instanceof SvixFault && [400, 402, 403, 404, 405, 501].includes(error.status)))
          throw error;
      });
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
    const origin = { externalId: endpoint.id, readableSecret: true };
    return { place, fields: { kind: 'subscription', tenant, ...origin, ...own, rateLimit, transform } };
  } catch (error) {
    if (!(error instanceof SvixFault && [403, 404].includes(error.status))) throw error;
    return { place, fields: {}, problem: error.message };
  }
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
        dialect: 'svix',
        svix: applicationFrom(app, { id: app.id }),
      },
    })),
    ...(await mapSome(endpoints, ({ app, endpoint }) => {
      output.progress(`Read ${done++} of ${endpoints.length} endpoints`);
      return endpointPart(svix, app, tenantOf(app), endpoint);
    })),
  ];
  const lines = parts.map(({ fields, problem }, index): FileLine => ({
    line: index + 1,
    fields: parseJson(stringifyJson(fields)) as JsonObject,
    errors: problem === undefined ? undefined : [{ field: '', message: problem }],
  }));
  return { lines, notes: [], placeOf: (line) => parts[line - 1]!.place };
}
