import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { HookyardError } from '#client';
import { isJsonObject, parseJson, type Json, type JsonObject } from '#json';
import { SetupError } from '#refusals';
import type { Session } from './session.js';

const SAMPLES = join(dirname(createRequire(import.meta.url).resolve('hookyard/package.json')), 'catalogs');

type CatalogEntry = JsonObject & { name: string };

function pathOf(source: string): string {
  const samples = readdirSync(SAMPLES).map((file) => basename(file, '.json'));
  if (samples.includes(source)) return join(SAMPLES, `${source}.json`);
  if (existsSync(source)) return source;
  throw new SetupError(
    `There is no file or sample catalog "${source}". The samples are ${samples.join(', ')}.`,
  );
}

function isEntry(value: Json): value is CatalogEntry {
  return isJsonObject(value) && typeof value.name === 'string' && value.name !== '';
}

/** The event types in a file, or in the sample of that name. What `GET /v1/event-types` gives is read too. */
function readCatalog(source: string): CatalogEntry[] {
  const path = pathOf(source);
  let content: Json;
  try {
    content = parseJson(readFileSync(path, 'utf8').replace(/^\uFEFF/, ''));
  } catch (error) {
    throw new SetupError(`${source} cannot be read as JSON. ${(error as Error).message}`);
  }
  const entries = isJsonObject(content) ? (content.eventTypes ?? content.data) : content;
  if (Array.isArray(entries) && entries.every(isEntry)) return entries;
  throw new SetupError(
    `${source} is not a catalog. Write it as {"eventTypes": [{"name": "order.shipped"}]}, with a name for each type.`,
  );
}

/** Safe to run again: a type that exists gets the fields given, and none is removed. */
export async function importCatalogs(session: Session, _: unknown, ...sources: string[]): Promise<void> {
  const catalogs = sources.map((source) => ({ source, entries: readCatalog(source) }));
  const client = await session.client();
  for (const { source, entries } of catalogs) {
    for (const { name, ...body } of entries) {
      await client.call('putEventType', { name }, { body }).catch((error: unknown) => {
        if (error instanceof HookyardError) error.message = `The import stopped at ${name}. ${error.message}`;
        throw error;
      });
    }
    session.output.one(
      { source, imported: entries.length },
      `Imported ${entries.length} event types from ${source}.`,
    );
  }
}
