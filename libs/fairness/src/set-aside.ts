import { counterBy, type Log } from '#telemetry';

const STAGES = [
  'routing',
  'intake',
  'claims',
  'rendering',
  'results',
  'retries',
  'replays',
  'outbox',
  'directory',
] as const;
export type Stage = (typeof STAGES)[number];

/** The code of a rejected record that broke no rule, but that Hookyard could not handle. */
export const SET_ASIDE = 'set_aside';

const setAside = counterBy(
  'hookyard_set_aside_total',
  'Records and rows that could not be handled, and were set aside so that others go on.',
  'stage',
  STAGES,
);

/** Counts and logs it, and gives the reason for the rejected topic. `where` finds it again, and holds no payload. */
export function reportSetAside(log: Log, stage: Stage, err: unknown, where: object): string {
  setAside.inc({ stage });
  log.warn({ err, stage, ...where }, 'Set aside what could not be handled');
  const cause = String((err as Error).message)
    .slice(0, 500)
    .replace(/\.$/, '');
  return `Set aside in ${stage}, so that others go on: ${cause}. The runbook says what to do, under HookyardSetAside.`;
}

export interface Isolation<Item> {
  /** It may be given the same item again. */
  attempt(items: Item[]): Promise<unknown>;
  /** Whether an item may have caused the error. Any other, such as an outage, ends the whole. */
  isOwnFault(error: unknown): boolean;
  setAside(item: Item, error: unknown): Promise<unknown> | void;
}

/** Does the items together. If that fails, it does them in halves and in order, until each that fails stands alone. */
export async function isolating<Item>(items: Item[], how: Isolation<Item>): Promise<void> {
  if (items.length === 0) return;
  try {
    await how.attempt(items);
  } catch (error) {
    if (!how.isOwnFault(error)) throw error;
    if (items.length === 1) return void (await how.setAside(items[0]!, error));
    await isolating(items.slice(0, items.length >> 1), how);
    await isolating(items.slice(items.length >> 1), how);
  }
}

/** What code throws when a value is not what it takes for granted. */
export function isValueFault(error: unknown): boolean {
  return error instanceof TypeError || error instanceof RangeError;
}
