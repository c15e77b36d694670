import { BadEntry, EventCutter, type Entry } from '#events';
import { isJsonObject, JsonError, parseJson } from '#values';
import { assertFewLines, unreadable, type FileLine, type LineKind } from './lines.js';

const DEEPEST = 1000;

function lineOf({ bytes, line }: Entry, kind: LineKind | undefined): FileLine {
  try {
    const value = parseJson(bytes, DEEPEST);
    if (isJsonObject(value)) return { line, fields: kind ? { kind, ...value } : value };
    return unreadable(line, 'Must be a JSON object, such as {"kind": "tenant", "id": "acme"}.');
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    const inFile = (_: string, own: string): string =>
      own === '1' ? '' : `line ${line + Number(own) - 1}, `;
    return unreadable(line, error.message.replace(/line (\d+), /, inFile));
  }
}

/** An array, or objects that are spread over several lines. */
function cutAnyhow(text: Buffer, kind: LineKind | undefined, most: number): FileLine[] {
  const lines: FileLine[] = [];
  const cutter = new EventCutter(Infinity);
  try {
    for (const entry of cutter.cut(text)) assertFewLines(lines.push(lineOf(entry, kind)), most);
    for (const entry of cutter.end()) assertFewLines(lines.push(lineOf(entry, kind)), most);
  } catch (error) {
    if (!(error instanceof BadEntry)) throw error;
    lines.push(unreadable(error.entry.line, error.message.replace(/^Line \d+: /, '')));
  }
  return lines;
}

export function readJsonLines(text: Buffer, kind: LineKind | undefined, most: number): FileLine[] {
  // As bytes, so that a bad one is found in its line.
  const rows = text
    .toString('latin1')
    .split(/\r\n|[\r\n]/)
    .map((row) => row.replace(/^(\xef\xbb\xbf|[ \t])+/, ''));
  const filled = rows.filter((row) => row !== '');
  if (filled[0]?.startsWith('[') || filled.filter((row) => row.startsWith('{"')).length * 2 < filled.length)
    return cutAnyhow(text, kind, most);
  assertFewLines(filled.length, most);
  return rows.flatMap((row, index) =>
    row === ''
      ? []
      : lineOf({ bytes: Buffer.from(row.replace(/\},\s?$/, '}'), 'latin1'), line: index + 1 }, kind),
  );
}
