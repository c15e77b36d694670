import { readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SetupError } from '#refusals';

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

/** Whole or not at all, and for its owner's eyes only. */
export async function writePrivate(path: string, content: object): Promise<void> {
  await writeFile(`${path}.new`, `${JSON.stringify(content, null, 2)}\n`, { mode: 0o600, flush: true });
  await rename(`${path}.new`, path);
}
