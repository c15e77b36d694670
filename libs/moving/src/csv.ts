import { CsvError, parse } from 'csv-parse/sync';
import { isJsonObject, type JsonObject } from '#json';
import { Refusal, type FieldError } from '#refusals';
import { CellError, valueOf } from './cells.js';
import { columnNamed, likelyMeant, type Column } from './columns.js';
import { unreadable, type FileLine, type LineKind, type LinesRead } from './lines.js';

const DELIMITERS = [',', ';', '\t', '|'];
const ROWS_ABOVE_HEADINGS = 30;

interface Row {
  line: number;
  cells: string[];
}

function refuse(message: string): never {
  throw new Refusal('invalid', 'invalid_csv', message);
}

/** An unclosed quote swallows the rest of the file, so it ends the rows. */
function rowsOf(text: string, delimiter: string): { rows: Row[]; brokenAt?: number } {
  const rows: Row[] = [];
  let line = 1;
  const on_record = (cells: string[], { lines }: { lines: number }): null => {
    rows.push({ line, cells });
    line = lines + 1;
    return null;
  };
  const options = {
    delimiter,
    record_delimiter: '\n',
    relax_column_count: true,
    relax_quotes: true,
    on_record,
  };
  try {
    // The library's own trimming refuses a quote amid a cell, as in an unquoted ="007".
    parse(text.replace(new RegExp(`(?<=\\${delimiter}) +(?="[^"])`, 'g'), ''), options);
    return { rows };
  } catch (error) {
    if (error instanceof CsvError) return { rows, brokenAt: line };
    throw error;
  }
}

/** The delimiter and row that give the most known headings. So a title may stand above them. */
function findHeadings(text: string): { delimiter: string; line: number } {
  let best = { delimiter: ',', line: 0, known: 0 };
  for (const delimiter of DELIMITERS) {
    for (const { line, cells } of rowsOf(text.slice(0, 65_536), delimiter).rows.slice(
      0,
      ROWS_ABOVE_HEADINGS,
    )) {
      const known = new Set(cells.map(columnNamed).filter(Boolean)).size;
      // A row of data may look like headings in a cell or two, but has a URL.
      if (known > best.known && !cells.some((cell) => cell.includes('://')))
        best = { delimiter, line, known };
    }
  }
  if (best.known > 0) return best;
  return refuse(
    'This is neither JSON Lines nor CSV with a row of headings, such as tenant,url,eventTypes,secret.',
  );
}

function columnsOf({ line, cells }: Row, notes: string[]): (Column | undefined)[] {
  const columns = cells.map(columnNamed);
  for (const [index, heading] of cells.entries()) {
    const [shown, column] = [JSON.stringify(heading.trim().slice(0, 60)), columns[index]];
    if (column && columns.indexOf(column) < index)
      refuse(
        `Line ${line}: The column ${shown} gives ${column.path.join('.')} a second time. Remove one of the two.`,
      );
    if (column || !heading.trim()) continue;
    const meant = likelyMeant(heading);
    if (meant)
      refuse(`Line ${line}: The column ${shown} is not known. Rename it, perhaps to ${meant}, or remove it.`);
    notes.push(`The column ${shown} is not known, and is left out.`);
  }
  return columns;
}

function kindOf(columns: (Column | undefined)[]): LineKind | undefined {
  const has = (...fields: string[]): boolean =>
    columns.some((column) => fields.includes(column?.path[0] ?? ''));
  if (has('kind')) return undefined;
  if (has('url', 'module')) return 'subscription';
  if (has('key', 'sha256')) return 'key';
  if (has('topic')) return 'source';
  return refuse(
    'The columns do not say what the rows are. Add a column "kind", or name the kind with --kind.',
  );
}

function lineOf({ line, cells }: Row, columns: (Column | undefined)[], kind: LineKind | undefined): FileLine {
  if (cells.slice(columns.length).some((cell) => cell.trim()))
    return unreadable(
      line,
      'Has more cells than there are headings. Put quotes around a cell that holds the delimiter.',
    );
  const fields: JsonObject = kind ? { kind } : {};
  const errors: FieldError[] = [];
  for (const [index, column] of columns.entries()) {
    try {
      const value = column && valueOf(cells[index] ?? '', column);
      if (value === undefined) continue;
      const [field, member] = column!.path;
      const others = fields[field];
      fields[field] = member === undefined ? value : { ...(isJsonObject(others) && others), [member]: value };
    } catch (error) {
      if (!(error instanceof CellError)) throw error;
      errors.push({ field: column!.path.join('.'), message: error.message });
    }
  }
  if (fields.kind !== 'tenant' || fields.id !== undefined)
    return { line, fields, ...(errors.length > 0 && { errors }) };
  const { tenant: id = null, ...others } = fields;
  return { line, fields: { ...others, id }, ...(errors.length > 0 && { errors }) };
}

export function readCsv(given: string, givenKind: LineKind | undefined): LinesRead {
  const text = given
    .replace(/\r+\n?/g, (ends) => (ends.endsWith('\n') ? '\n' : '\n'.repeat(ends.length)))
    .replace(/^\ufeff/gm, '');
  const { delimiter, line } = findHeadings(text);
  const { rows, brokenAt } = rowsOf(text, delimiter);
  const [headings, ...below] = rows.filter((row) => row.line >= line) as [Row, ...Row[]];
  const notes: string[] = [];
  const columns = columnsOf(headings, notes);
  const kind = givenKind ?? kindOf(columns);
  const isPadded = headings.cells.slice(1).some((cell) => cell.startsWith(' '));
  const isData = ({ cells }: Row): boolean => {
    const filled = cells.filter((cell) => cell.trim());
    const isRemark = filled.length === 1 && /^#\s/.test(cells[0]!);
    return filled.length > 0 && !isRemark && cells.join() !== headings.cells.join();
  };
  const lines = below
    .filter(isData)
    .map((row) =>
      lineOf(isPadded ? { ...row, cells: row.cells.map((cell) => cell.trim()) } : row, columns, kind),
    );
  if (brokenAt)
    lines.push(
      unreadable(brokenAt, 'A quote is never closed, so the rest of the file cannot be read. Close it.'),
    );
  if (lines.length === 0) notes.push('The file has headings, and no rows.');
  return { lines, notes };
}
