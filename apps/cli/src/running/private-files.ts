import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SetupError } from '#values';
import { writeOwnersFile } from '../embedded/index.js';

export function keysFile(dataDir: string): string {
  return join(dataDir, 'keys.json');
}

/** A JSON file that Hookyard keeps in its data folder, or undefined if it has not been written yet. */
export async function readPrivate<Content>(path: string): Promise<Content | undefined> {
  try {
    return JSON.parse(await readFile(path, 'utf8')) as Content;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT') return undefined;
    throw new SetupError(`${path} cannot be read (${code ?? 'it is not JSON'}). Restore it from a backup.`);
  }
}

export function writePrivate(path: string, content: object): Promise<void> {
  return writeOwnersFile(path, `${JSON.stringify(content, null, 2)}\n`);
}
