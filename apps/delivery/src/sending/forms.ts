import { kindOf } from '#destinations';
import type { Dialect } from '#dialects';
import type { Subscription } from '#directory';

/** How an event is written on its way out. The log keeps this in place of the body, and renders that again. */
export type Form = { kind: 'module' } | { kind: 'single' | 'batch'; dialect: string };

// No dialect's name can hold either.
const MODULE = '<module>';
const BATCH_MARK = '[]';

/** In its dialect's form for batches. */
export function isBatched({ batch, destination }: Subscription, dialect: Dialect): boolean {
  return batch !== null && destination === null && dialect.batch !== null;
}

/** Its batches are single bodies, a line each. */
export function takesLines({ destination }: Subscription): boolean {
  return destination !== null && kindOf(destination).form === 'lines';
}

/** As the `dialect` column holds it. */
export function storedForm(subscription: Subscription, dialect: Dialect): string {
  if (subscription.module !== null) return MODULE;
  return isBatched(subscription, dialect) ? dialect.name + BATCH_MARK : dialect.name;
}

export function readForm(stored: string): Form {
  if (stored === MODULE) return { kind: 'module' };
  return stored.endsWith(BATCH_MARK)
    ? { kind: 'batch', dialect: stored.slice(0, -BATCH_MARK.length) }
    : { kind: 'single', dialect: stored };
}
