import type { Tagged } from '#contracts';
import { invalidField, stringifyJson } from '#values';
import { Problem, request } from './client.js';

/** What the API gives in place of a write-only value. */
export const HIDDEN = '********';

const CONFLICT =
  'Someone changed this after you opened it, so nothing was saved. Copy what you need from here, and open it again.';

function isConflict(error: unknown): boolean {
  return error instanceof Problem && error.status === 412;
}

/** Makes something new, and never replaces what has its name. `field` is where the name was typed. */
export function create(path: string, body: unknown, field: string): Promise<unknown> {
  return request('PUT', path, body, { 'If-None-Match': '*' }).catch((error: unknown) => {
    throw isConflict(error) ? invalidField(field, 'Is in use. Choose another.') : error;
  });
}

/** Saves over what was `opened`, unless that would undo what someone else has changed since. */
export async function saveOver<Saved>(
  opened: Tagged<object>,
  method: 'PUT' | 'PATCH',
  path: string,
  body: unknown,
): Promise<Saved> {
  try {
    return await request<Saved>(method, path, body, { 'If-Match': opened.etag! });
  } catch (error) {
    if (!isConflict(error)) throw error;
    const latest = await request<Tagged<object>>('GET', path);
    const isUntouched = (field: string): boolean => {
      const [before, now] = [opened, latest].map((one) => stringifyJson(Reflect.get(one, field) ?? null));
      return before === now && !now!.includes(HIDDEN);
    };
    if (method === 'PATCH' && latest.etag !== opened.etag && Object.keys(body as object).every(isUntouched))
      return saveOver(latest, method, path, body);
    throw new Problem(412, 'precondition_failed', CONFLICT);
  }
}
