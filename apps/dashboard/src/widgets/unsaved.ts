import { useEffect, useId, useSyncExternalStore } from 'react';

export interface Question {
  title: string;
  text: string;
  verb: string;
  goOn: () => void;
}

/** The address of each form that has work in it. */
const unsaved = new Map<string, string>();
const listeners = new Set<() => void>();
let question: Question | undefined;

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

function announce(): void {
  for (const listener of listeners) listener();
}

export function ask(next: Question | undefined): void {
  question = next;
  announce();
}

export function askToDiscard(goOn: () => void): void {
  ask({ title: 'Discard what you typed?', text: 'It has not been saved.', verb: 'Discard', goOn });
}

export const useQuestion = (): Question | undefined => useSyncExternalStore(subscribe, () => question);
export const useHasUnsaved = (): boolean => useSyncExternalStore(subscribe, () => unsaved.size > 0);

export function useUnsaved(hasWork: boolean): void {
  const id = useId();
  useEffect(() => {
    if (!hasWork) return;
    unsaved.set(id, location.href);
    announce();
    return () => {
      unsaved.delete(id);
      announce();
    };
  }, [id, hasWork]);
}

function askToLeave(leave: () => void): void {
  askToDiscard(() => {
    unsaved.clear();
    leave();
  });
}

/** From now on, a link, the browser's Back and a reload ask first while a form has work in it. */
export function guardUnsaved(): void {
  addEventListener('beforeunload', (event) => unsaved.size > 0 && event.preventDefault());
  const onClick = (event: MouseEvent): void => {
    const link = (event.target as Element).closest<HTMLElement>('a[href]:not([target], [download])');
    if (!link || unsaved.size === 0 || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    event.stopPropagation();
    askToLeave(() => link.click());
  };
  const onBack = (event: Event): void => {
    const [address] = unsaved.values();
    // A new portal link differs only in its fragment.
    if (!address || location.hash) return;
    event.stopImmediatePropagation();
    history.pushState(null, '', address);
    askToLeave(() => history.back());
  };
  addEventListener('click', onClick, { capture: true });
  addEventListener('popstate', onBack, { capture: true });
}
