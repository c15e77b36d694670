import { isReservedName, PRESETS, type Dialect } from '#dialects';
import { invalidField } from '#values';
import type { States } from '../event-store/projection.js';

export async function dialectNamed(states: States, name: string): Promise<Dialect> {
  const dialect = (isReservedName(name) ? null : await states.get('dialect', name)) ?? PRESETS.get(name);
  if (dialect) return dialect;
  const presets = [...PRESETS.keys()].join(', ');
  throw invalidField(
    'dialect',
    `There is no dialect ${JSON.stringify(name)}. Use one of ${presets}, or one that the operator has saved.`,
  );
}

/** The dialects that these subscriptions use, by name. */
export async function dialectsOf(
  states: States,
  users: { dialect: string }[],
): Promise<Map<string, Dialect>> {
  const dialects = new Map<string, Dialect>();
  for (const name of new Set(users.map(({ dialect }) => dialect)))
    dialects.set(name, await dialectNamed(states, name));
  return dialects;
}

export async function usersOfDialect(
  states: States,
  name: string,
): Promise<{ tenants: string[]; subscriptions: string[] }> {
  const among = { label: `dialect:${name}` };
  return {
    tenants: await states.ids('tenant', among),
    subscriptions: await states.ids('subscription', among),
  };
}
