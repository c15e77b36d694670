import { useSyncExternalStore } from 'react';
import { BRAND } from '../brand/brand.js';

/*
 * The credential lives in the tab's own storage. Unlike a cookie, that works in another site's frame,
 * and no other site can make the browser send it.
 */
const NAME = 'hookyard-credential';
const listeners = new Set<() => void>();

/** A browser may deny a frame its storage. The credential then lasts until the page is loaded again. */
function inStorage<Result>(use: (storage: Storage) => Result): Result | null {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

/** In place of a key, for someone who has signed in. The browser sends their session's cookie by itself. */
export const SESSION = ' ';

let current = inStorage((storage) => storage.getItem(NAME)) ?? (BRAND.signIn === 'done' ? SESSION : null);

export function setCredential(credential: string | null): void {
  current = credential;
  inStorage((storage) =>
    credential === null ? storage.removeItem(NAME) : storage.setItem(NAME, credential),
  );
  listeners.forEach((listener) => listener());
}

export function credential(): string | null {
  return current;
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function useCredential(): string | null {
  return useSyncExternalStore(subscribe, credential);
}

/** Moves a portal link's token out of the address bar: now, and whenever another link is opened in this tab. */
export function adoptLinks(): void {
  const adopt = (): void => {
    const token = new URLSearchParams(location.hash.slice(1)).get('token');
    if (!token) return;
    history.replaceState(null, '', location.pathname + location.search);
    setCredential(token);
  };
  adopt();
  addEventListener('hashchange', adopt);
}
