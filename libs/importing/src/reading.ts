import { plainUtf8 } from '#events';
import { Refusal } from '#values';
import { readCsv } from './csv.js';
import { readJsonLines } from './json-lines.js';
import type { LineKind, LinesRead } from './lines.js';

export interface ReadingOptions {
  maxBytes: number;
  maxLines?: number;
  charset?: string;
  /** Of the lines that name none. */
  kind?: LineKind;
}

const WORKBOOKS = ['PK\x03\x04', '\xd0\xcf\x11\xe0'];

function looksLikeJson(text: Buffer): boolean {
  const lines = text
    .toString('latin1', 0, 65_536)
    .trim()
    .split(/[\r\n]+/);
  return (
    /^(\{|\[\s*(\{|\]|$))/.test(lines[0]!) ||
    lines.filter((line) => line.startsWith('{')).length * 2 >= lines.length
  );
}

/** JSON Lines, a JSON array or CSV, perhaps compressed. A fault of one line stays in that line. */
export function readImportFile(
  file: Buffer,
  { maxBytes, maxLines = Infinity, charset, kind }: ReadingOptions,
): LinesRead {
  if (WORKBOOKS.includes(file.toString('latin1', 0, 4)))
    throw new Refusal(
      'invalid',
      'invalid_encoding',
      'This is a workbook or an archive. Save the sheet as CSV.',
    );
  const text = plainUtf8(file, charset && `text/plain; charset=${charset}`, undefined, maxBytes);
  if (!/\S/.test(text.toString('latin1', 0, 65_536))) return { lines: [], notes: ['The file is empty.'] };
  if (looksLikeJson(text)) return { lines: readJsonLines(text, kind, maxLines), notes: [] };
  return readCsv(text.toString(), kind, maxLines);
}
