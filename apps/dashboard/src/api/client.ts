import { parseJson, stringifyJson, type FieldError } from '#values';
import { BRAND } from '../brand/brand.js';
import { credential, SESSION } from './credential.js';

/** Where the dashboard is served, which may be under a proxy's path prefix. */
export const ROOT = new URL(document.baseURI);
const API = new URL('../v1', ROOT).href;

/** The API's problem document, or the failure to get any answer (status 0). */
export class Problem extends Error {
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    readonly errors: FieldError[] = [],
  ) {
    super(message);
  }
}

type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

function problemOf({ status, headers }: Response, text: string): Problem {
  if (!headers.get('content-type')?.includes('problem+json'))
    return new Problem(
      status,
      'unexpected_answer',
      `The server answered with status ${status}. Try again shortly.`,
    );
  const { code, detail, errors } = JSON.parse(text) as {
    code: string;
    detail: string;
    errors?: FieldError[];
  };
  return new Problem(status, code, detail, errors);
}

function authorizationOf(key: string | null): Record<string, string> {
  return key === SESSION ? {} : { Authorization: `Bearer ${key}` };
}

async function exchange(
  method: Method,
  path: string,
  body: unknown,
  more: Record<string, string> = {},
): Promise<{ text: string; etag: string | null }> {
  const headers = {
    ...authorizationOf(credential()),
    ...(body !== undefined && { 'Content-Type': 'application/json' }),
    ...more,
  };
  // A tenant's id may hold a bar, which some browsers would encode.
  path = path.replaceAll('|', '%7C');
  // Ids come from the address bar. One such as ".." must not turn a request into one for something else.
  if (new URL(API + path).href !== API + path)
    throw new Problem(404, 'not_found', 'There is nothing at this address.');
  let response: Response;
  let text: string;
  try {
    response = await fetch(API + path, {
      method,
      headers,
      body: body === undefined ? null : body instanceof Blob ? body : stringifyJson(body),
    });
    text = await response.text();
  } catch {
    throw new Problem(
      0,
      'unreachable',
      `${BRAND.name} cannot be reached. Check your connection and try again.${method === 'GET' ? '' : ' The request may have arrived all the same.'}`,
    );
  }
  if (!response.ok) throw problemOf(response, text);
  return { text, etag: response.headers.get('etag') };
}

export async function readText(path: string, key = credential()): Promise<string> {
  return (await exchange('GET', path, undefined, authorizationOf(key))).text;
}

/** Numbers keep their digits in both directions. An answer's `ETag` becomes its `etag`. */
export async function request<Answer = unknown>(
  method: Method,
  path: string,
  body?: unknown,
  headers?: Record<string, string>,
): Promise<Answer> {
  const { text, etag } = await exchange(method, path, body, headers);
  const answer = parseJson(text || 'null');
  return (etag ? Object.assign(answer!, { etag }) : answer) as Answer;
}

/** The path with those parameters that have a value. */
export function withQuery(
  path: string,
  parameters: Record<string, string | number | null | undefined>,
): string {
  const given = Object.entries(parameters).flatMap(([name, value]) => (value ? [[name, String(value)]] : []));
  return given.length > 0 ? `${path}?${new URLSearchParams(given).toString()}` : path;
}
