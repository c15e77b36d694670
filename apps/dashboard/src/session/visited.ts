import { ROOT } from '../api/client.js';

const queries = new Map<string, string>();

export function noteVisit(): void {
  queries.set(location.pathname, location.search);
}

/** A list's path, with the filters and the page that it had when it was left. */
export function asLeft(path: string): string {
  return path + (queries.get(new URL(`.${path}`, ROOT).pathname) ?? '');
}
