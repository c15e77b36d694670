import { setTimeout as sleep } from 'node:timers/promises';
import { isJsonObject, parseJson, SetupError } from '#values';

const [TRIES, TIMEOUT_MS] = [6, 30_000];

export class SvixFault extends SetupError {
  constructor(
    message: string,
    readonly status = 0,
  ) {
    super(message);
  }
}

/** Reads from Svix's API, and changes nothing there. */
export class SvixServer {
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

  async get<Answer>(path: string, method = 'GET'): Promise<Answer> {
    for (let tried = 1; ; tried++) {
      const answer = await this.#ask(path, method).catch(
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
        `Svix answered ${method}  ${this.#base}${path.split('?')[0]} with ${status}, and not as expected. ${remedy}`,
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

  async #ask(path: string, method: string): Promise<{ status: number; body: unknown; waitMs: number }> {
    const headers = { authorization: `Bearer ${this.token}`, accept: 'application/json' };
    const response = await fetch(this.#base + path, {
      method,
      headers,
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const text = await response.text();
    const body = response.status === 200 && text.trimStart().startsWith('{') ? parseJson(text) : undefined;
    return { status: response.status, body, waitMs: Number(response.headers.get('retry-after')) * 1000 };
  }
}

/** The open-source server lacks some routes, and a plan or a token may not reach them. */
export function noneIfLacking(error: unknown): undefined {
  if (!(error instanceof SvixFault && [400, 401, 402, 403, 404, 405, 501].includes(error.status)))
    throw error;
}
