import { Refusal } from '#values';
import { isEmpty } from './cells.js';
import { columnNamed, isForPeople, likelyMeant, type Column } from './columns.js';
import { lineOf } from './csv-lines.js';
import { rowsOf, type Row } from './csv-rows.js';
import { assertFewLines, unreadable, type LineKind, type LinesRead } from './lines.js';

const DELIMITERS = [',', ';', '\t', '|'];
const ROWS_ABOVE_HEADINGS = 30;
const MOST_PROBLEMS = 5;
const MOST_COLUMNS = 1000;

function refuse(message: string): never {
  throw new Refusal('invalid', 'invalid_csv', message);
}

/** The delimiter and row that give the most known headings. So a title may stand above them. */
function findHeadings(text: string): Row & { delimiter: string } {
  let best = { delimiter: ',', line: 0, cells: [''], known: 0 };
  for (const delimiter of DELIMITERS) {
    for (const { line, cells } of rowsOf(text.slice(0, 65_536), delimiter).rows.slice(
      0,
      ROWS_ABOVE_HEADINGS,
    )) {
      const known = new Set(cells.map(columnNamed).filter(Boolean)).size;
      // A row of data may look like headings in a cell or two, but has a URL.
      if (known > best.known && !cells.some((cell) => cell.includes('://')))
        best = { delimiter, line, cells, known };
    }
  }
  if (best.known > 0) return best;
  return refuse(
    'This is neither JSON Lines nor CSV with a row of headings, such as tenant,url,eventTypes,secret.',
  );
}

function problemOfUnknown(name: string): string {
  const meant = likelyMeant(name);
  if (meant) return `is not known. Rename it, perhaps to ${meant}, or remove it.`;
  return `is not known, and may narrow what is sent or allowed. Remove the rows that it rules out, or say the same in "enabled", "eventTypes", "filter" or "permissions". Then remove it, or rename it to ${JSON.stringify(`note: ${name}`)}.`;
}

function columnsOf({ line, cells }: Row, rows: Row[], notes: string[]): (Column | undefined)[] {
  const columns = cells.map(columnNamed);
  // Only a header's name is the same in any letter case.
  const paths = columns.map((column) =>
    column?.path.join('.').replace(/^headers\..*/, (path) => path.toLowerCase()),
  );
  const problems: string[] = [];
  for (const [index, heading] of cells.entries()) {
    const [name, path] = [heading.trim().slice(0, 60), paths[index]];
    const named = `The column ${JSON.stringify(name)}`;
    if (path && paths.indexOf(path) < index)
      problems.push(`${named} gives ${path} a second time. Remove one of the two.`);
    if (path || !name) continue;
    if (isForPeople(heading) || rows.every((row) => isEmpty(row.cells[index] ?? '')))
      notes.push(`${named} is not known, and is left out.`);
    else problems.push(`${named} ${problemOfUnknown(name)}`);
  }
  if (problems.length > 0) refuse(`Line ${line}: ${problems.slice(0, MOST_PROBLEMS).join(' ')}`);
  return columns;
}

function kindOf(columns: (Column | undefined)[]): LineKind | undefined {
  const has = (...fields: string[]): boolean =>
    columns.some((column) => fields.includes(column?.path[0] ?? ''));
  if (has('kind')) return undefined;
  if (has('url', 'module', 'destination')) return 'subscription';
  if (has('key', 'sha256')) return 'key';
  if (has('topic')) return 'source';
  return refuse(
    'The columns do not say what the rows are. Add a column "kind", or name the kind with --kind.',
  );
}

export function readCsv(given: string, givenKind: LineKind | undefined, most: number): LinesRead {
  const text = given
    .replace(/\r+\n?/g, (ends) => (ends.endsWith('\n') ? '\n' : '\n'.repeat(ends.length)))
    .replace(/^\ufeff/gm, '');
  const { delimiter, ...found } = findHeadings(text);
  let filled = 0;
  const { rows, brokenAt } = rowsOf(text, delimiter, found.cells, ({ line, cells }) => {
    if (line === found.line && cells.findLastIndex((cell) => cell.trim()) >= MOST_COLUMNS)
      refuse(
        `Line ${line}: It has more than the limit of ${MOST_COLUMNS} columns. Remove those that are not needed.`,
      );
    if (line > found.line && cells.some((cell) => cell.trim())) assertFewLines(++filled, most);
  });
  const [headings, ...below] = rows.filter((row) => row.line >= found.line) as [Row, ...Row[]];
  const data = below.filter(({ cells }) => {
    const filled = cells.filter((cell) => cell.trim());
    const isRemark = filled.length === 1 && /^#\s/.test(cells[0]!);
    return filled.length > 0 && !isRemark && cells.join() !== headings.cells.join();
  });
  const notes: string[] = [];
  const columns = columnsOf(headings, data, notes);
  const enabled = columns.findIndex((column) => column?.path[0] === 'enabled');
  const hasTicks = data.some(({ cells }) => cells[enabled]?.trim().toLowerCase() === 'x');
  const sheet = {
    headings: headings.cells,
    columns,
    kind: givenKind ?? kindOf(columns),
    hasTicks,
  };
  const lines = data.map((row) => lineOf(row, sheet));
  if (brokenAt)
    lines.push(
      unreadable(brokenAt, 'A quote is never closed, so the rest of the file cannot be read. Close it.'),
    );
  if (lines.length === 0) notes.push('The file has headings, and no rows.');
  return { lines, notes };
}
