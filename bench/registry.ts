import { startRegistry as start } from '../test/harness/registry.js';

export { framed } from '../test/harness/registry.js';

export interface RegisteredSchema {
  schema: string;
  schemaType?: string;
}

export interface Registry {
  url: string;
  /** Gives the schema's id. */
  add: (subject: string, schema: RegisteredSchema) => number;
  close: () => void;
}

/** The tests' schema registry, with the members that it gains once it listens, which inference misses. */
export async function startRegistry(): Promise<Registry> {
  return (await start()) as Pick<Registry, 'add'> as Registry;
}
