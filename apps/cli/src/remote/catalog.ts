import { existsSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { HookyardError } from '#client';
import { readCatalog, type Catalog } from '#events';
import { indentedJson, Refusal, SetupError, stringifyJson, type FieldError, type Json } from '#values';
import { readDocuments } from './documents.js';
import type { Session } from './session.js';

const SAMPLES = join(dirname(createRequire(import.meta.url).resolve('hookyard/package.json')), 'catalogs');

function pathOf(source: string): string {
  const samples = readdirSync(SAMPLES).map((file) => basename(file, '.json'));
  if (samples.includes(source)) return join(SAMPLES, `${source}.json`);
  if (source === '-' || existsSync(source)) return source;
  throw new SetupError(
    `There is no file or sample catalog "${source}". The samples are ${samples.join(', ')}.`,
  );
}

async function catalogIn(source: string): Promise<Catalog & { source: string }> {
  const path = pathOf(source);
  const beside = async (file: string): Promise<Json> =>
    (await readDocuments(join(dirname(path), file)))[0] ?? null;
  try {
    return { source, ...(await readCatalog(await readDocuments(path), beside)) };
  } catch (error) {
    throw error instanceof Refusal ? new SetupError(`${source}: ${error.message}`) : error;
  }
}

function notImported(errors: FieldError[]): Refusal {
  const lines = errors.map(({ field, message }) => `  ${field}: ${message}`);
  return new Refusal('invalid', 'invalid_request', ['Nothing was imported.', ...lines].join('\n'), errors);
}

/** All files, or none. A type that exists, or that an earlier file has, gets the fields given. None is removed. */
export async function importCatalogs(
  session: Session,
  { dryRun }: { dryRun?: true },
  ...sources: string[]
): Promise<void> {
  const catalogs = [];
  for (const source of sources) catalogs.push(await catalogIn(source));
  const types = new Map<string, object>();
  for (const { name, fields } of catalogs.flatMap(({ entries }) => entries))
    types.set(name.toLowerCase(), { ...types.get(name.toLowerCase()), name, ...fields });
  const errors = catalogs.flatMap(({ source, errors }) =>
    errors.map(({ field, message }) => ({ field: `${source}: ${field}`, message })),
  );
  const request = {
    query: { dryRun: dryRun || errors.length > 0 },
    body: { eventTypes: [...types.values()] },
  };
  await (await session.client()).call('importCatalog', {}, request).catch((error: unknown) => {
    if (error instanceof HookyardError && error.errors.length > 0) errors.push(...error.errors);
    else if (errors.length === 0) throw error;
  });
  if (errors.length > 0) throw notImported(errors);
  for (const { source, entries, notes } of catalogs) {
    for (const note of notes) session.output.note(`${source}: ${note}`);
    const sentence = `${dryRun ? 'Would import' : 'Imported'} ${entries.length} event types from ${source}.`;
    session.output.one({ source, imported: entries.length, ...(notes.length > 0 && { notes }) }, sentence);
  }
}

export async function exportCatalog(session: Session): Promise<void> {
  const document = await (await session.client()).call('exportCatalog', {});
  const json = stringifyJson(document);
  console.log(session.output.json ? json : indentedJson(json));
}
