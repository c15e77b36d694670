import { PRESETS, type Dialect } from '#dialects';
import { invalidField } from '#refusals';
import type { States } from '../event-store/projection.js';

export async function dialectNamed(states: States, name: string): Promise<Dialect> {
  const dialect = PRESETS.get(name) ?? (await states.get('dialect', name));
  if (dialect) return dialect;
  const known = [...PRESETS.keys(), ...(await states.ids('dialect'))];
  throw invalidField(
    'dialect',
    `There is no dialect ${JSON.stringify(name)}. Use one of ${known.join(', ')}.`,
  );
}
