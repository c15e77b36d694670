import { stringifyJson } from '#json';
import { SetupError } from '#refusals';
import { readSettings } from '#settings';
import { keysFile } from '../running/infrastructure.js';
import { readPrivate } from '../running/private-files.js';
import { readCatalog, type CatalogEntry } from './catalog-file.js';

interface Connection {
  url: string;
  key: string;
}

async function connect(options: Partial<Connection>): Promise<Connection> {
  const settings = readSettings();
  const key =
    options.key ??
    settings.adminKey ??
    (await readPrivate<{ adminKey?: string }>(keysFile(settings)))?.adminKey;
  if (key === undefined)
    throw new SetupError('The admin key is needed. Set HOOKYARD_ADMIN_KEY, or give --key.');
  return { url: (options.url ?? `http://127.0.0.1:${settings.httpPort}`).replace(/\/+$/, ''), key };
}

async function put({ url, key }: Connection, { name, ...fields }: CatalogEntry): Promise<void> {
  const response = await fetch(`${url}/v1/event-types/${encodeURIComponent(name)}`, {
    method: 'PUT',
    headers: { authorization: `Bearer ${key}`, 'content-type': 'application/json' },
    body: stringifyJson(fields),
  }).catch(() => {
    throw new SetupError(`Hookyard cannot be reached at ${url}. Start it, or give --url.`);
  });
  const { detail = `The answer was ${response.status}.` } = (await response.json().catch(() => ({}))) as {
    detail?: string;
  };
  if (!response.ok)
    throw new SetupError(`${name} was refused, and the types after it were not sent. ${detail}`);
}

/** Safe to run again: a type that exists gets the fields given, and none is removed. */
export async function importCatalogs(sources: string[], options: Partial<Connection>): Promise<void> {
  const catalogs = sources.map((source) => ({ source, entries: readCatalog(source) }));
  const connection = await connect(options);
  for (const { source, entries } of catalogs) {
    for (const entry of entries) await put(connection, entry);
    console.log(`Imported ${entries.length} event types from ${source}.`);
  }
}
