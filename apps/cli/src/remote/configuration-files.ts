import { readdir, stat } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { isJsonObject, SetupError, type Json } from '#values';
import { readDocuments, readJsonLines } from './documents.js';

const VARIABLE = /\$(\$?)\{([A-Z_][A-Z\d_]*)\}/g;

export interface Configuration {
  entries: Json[];
  /** Names each entry for people. */
  places: string[];
  /** The variables that were filled in, by their values. */
  secrets: Map<string, string>;
}

/** Hidden files and folders are left out: a repository has its own, and so has a mounted ConfigMap. */
async function filesAt(path: string): Promise<string[]> {
  if (!(await stat(path).catch(() => undefined))?.isDirectory()) return [path];
  const isWanted = (name: string): boolean =>
    /\.(ya?ml|jsonl?)$/i.test(name) && !name.split(sep).some((part) => part.startsWith('.'));
  return (await readdir(path, { recursive: true }))
    .filter(isWanted)
    .sort()
    .map((name) => join(path, name));
}

/** Values are filled in once the file has been parsed, so no value can change its shape. */
function filled(value: Json, lookUp: (name: string) => string): Json {
  if (typeof value === 'string')
    return value.replace(VARIABLE, (all, escape, name: string) => (escape ? all.slice(1) : lookUp(name)));
  if (Array.isArray(value)) return value.map((item) => filled(item, lookUp));
  return isJsonObject(value)
    ? Object.fromEntries(Object.entries(value).map(([name, member]) => [name, filled(member, lookUp)]))
    : value;
}

export async function readConfiguration(path: string, env = process.env): Promise<Configuration> {
  const configuration: Configuration = { entries: [], places: [], secrets: new Map() };
  for (const file of await filesAt(path)) {
    const lookUp = (name: string): string => {
      const value = env[name];
      if (!value)
        throw new SetupError(
          `${file} needs the variable ${name}. Set it, or write $\${${name}} for the text itself.`,
        );
      configuration.secrets.set(value, name);
      return value;
    };
    const entries = (await (/\.jsonl$/i.test(file) ? readJsonLines(file) : readDocuments(file))).flat();
    for (const [place, entry] of entries.entries()) {
      configuration.entries.push(filled(entry, lookUp));
      configuration.places.push(`${file}, entry ${place + 1}`);
    }
  }
  if (configuration.entries.length === 0)
    throw new SetupError(`${path} has no entry in a .yaml, .yml, .json or .jsonl file. Check its path.`);
  return configuration;
}
