import { HookyardError } from '#client';
import { SetupError } from '#refusals';
import { printable } from '../remote/output.js';
import { Session, type Connection } from '../remote/session.js';
import { readCatalog } from './catalog-file.js';

/** Safe to run again: a type that exists gets the fields given, and none is removed. */
export async function importCatalogs(sources: string[], connection: Connection): Promise<void> {
  const catalogs = sources.map((source) => ({ source, entries: readCatalog(source) }));
  const session = new Session(connection);
  const client = await session.client();
  for (const { source, entries } of catalogs) {
    for (const { name, ...body } of entries) {
      await client.call('putEventType', { name }, { body }).catch((error: unknown) => {
        if (!(error instanceof HookyardError)) throw error;
        throw new SetupError(printable(`The import stopped at ${name}. ${error.message}`));
      });
    }
    session.output.one(
      { source, imported: entries.length },
      `Imported ${entries.length} event types from ${source}.`,
    );
  }
}
