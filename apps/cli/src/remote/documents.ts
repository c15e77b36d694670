import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { Refusal, SetupError, type Json } from '#values';

const LARGEST_FILE = 256 * 1024 * 1024;

async function read<Value>(path: string, parse: (text: Buffer) => Value | Promise<Value>): Promise<Value> {
  // Most commands read no file, and these take longer to load than a command to run.
  const { plainUtf8 } = await import('#events');
  try {
    return await parse(plainUtf8(readFileSync(path === '-' ? 0 : path), undefined, undefined, LARGEST_FILE));
  } catch (error) {
    if (error instanceof Refusal) throw new SetupError(`${path}: ${error.message}`);
    const { code } = error as NodeJS.ErrnoException;
    throw code ? new SetupError(`${path} cannot be read (${code}). Check its path.`) : error;
  }
}

/** The JSON or YAML in a file, or on standard input for "-". */
export async function readDocuments(path: string): Promise<Json[]> {
  return read(path, (await import('#events')).parseDocuments);
}

/** As `hookyard export` writes them. */
export async function readJsonLines(path: string): Promise<Json[]> {
  const { readImportFile } = await import('#importing');
  return read(path, (text) =>
    readImportFile(text, { maxBytes: LARGEST_FILE }).lines.map(({ line, fields, errors }) => {
      if (errors) throw new SetupError(`${path}, line ${line}: ${errors[0]!.message}`);
      return fields;
    }),
  );
}

/** A script or a certificate. */
export function readText(path: string): Promise<string> {
  return read(path, (text) => {
    if (!text.toString().trim()) throw new SetupError(`${path} is empty. Check that it was saved whole.`);
    if (isUtf8(text)) return text.toString();
    throw new SetupError(
      `${path} is not UTF-8 text. Save a script as UTF-8, and a certificate or key as PEM.`,
    );
  });
}
