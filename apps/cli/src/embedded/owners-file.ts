import { rename, writeFile } from 'node:fs/promises';

/** Whole or not at all, and for its owner's eyes only, whatever the mode of the file that it replaces. */
export async function writeOwnersFile(path: string, text: string): Promise<void> {
  await writeFile(`${path}.new`, text, { mode: 0o600, flush: true });
  await rename(`${path}.new`, path);
}
