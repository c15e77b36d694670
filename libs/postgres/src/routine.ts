import { createHash } from 'node:crypto';

/** A stored function: several statements for the price of one round trip. */
export interface Routine {
  name: string;
  create: string;
}

/** The name ends in a hash of the definition, so a changed routine needs no migration. */
export function routine(name: string, definition: string): Routine {
  const versioned = `${name}_${createHash('sha256').update(definition).digest('hex').slice(0, 8)}`;
  return { name: versioned, create: `CREATE OR REPLACE FUNCTION ${versioned} ${definition}` };
}
