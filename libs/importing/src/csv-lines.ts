import { isJsonObject, type FieldError, type Json, type JsonObject } from '#values';
import { CellError, isEmpty, kindIn, valueOf } from './cells.js';
import { columnNamed, type Column } from './columns.js';
import type { Row } from './csv-rows.js';
import { unreadable, type FileLine, type LineKind } from './lines.js';

/** What holds for every row of a file. */
export interface Sheet {
  headings: string[];
  /** Undefined for one that is left out. */
  columns: (Column | undefined)[];
  kind: LineKind | undefined;
  /** Whether `enabled` is given by ticks, so that an empty cell may mean no. */
  hasTicks: boolean;
}

const TENANT = columnNamed('tenant')!;

/** Databases and data frames put a row's number first, under no heading. */
function isStray(cell: string, index: number, { headings }: Sheet): boolean {
  return !headings[index]?.trim() && cell.trim() !== '' && !(index === 0 && /^\s*\d+\s*$/.test(cell));
}

/** Refuses what may say that a row is not in use, where the import could not act on it. */
function checkUse(
  kind: string | undefined,
  field: string,
  value: Json | undefined,
  { hasTicks }: Sheet,
): void {
  if (kind !== 'subscription' && kind !== 'tenant' && kind !== 'key') return;
  if (field === 'enabled' && value === undefined && hasTicks)
    throw new CellError('Is empty, where other rows have a tick. Write yes or no in place of ticks.');
  if (field === 'enabled' && value !== undefined && kind === 'key')
    throw new CellError(
      'A key cannot be disabled. Remove the keys that are not in use, and empty this cell for the others.',
    );
  if (field === 'status' && value !== undefined)
    throw new CellError(
      'Only an event type has one. Remove the rows that are not in use, or say so in a column "enabled". Then remove this column.',
    );
}

function put(fields: JsonObject, [field, member]: Column['path'], given: Json): void {
  const [others, value] = [fields[field], member === undefined ? given : { [member]: given }];
  fields[field] = isJsonObject(others) && isJsonObject(value) ? { ...others, ...value } : value;
}

export function lineOf({ line, cells }: Row, sheet: Sheet): FileLine {
  const { columns } = sheet;
  if (cells.some((cell, index) => isStray(cell, index, sheet)))
    return unreadable(
      line,
      'Has a cell under no heading. Give its column one, or put quotes around a cell that holds the delimiter.',
    );
  const kindCell = cells[columns.findIndex((column) => column?.path[0] === 'kind')] ?? '';
  const kind = isEmpty(kindCell) ? sheet.kind : kindIn(kindCell);
  const fields: JsonObject = kind ? { kind } : {};
  const errors: FieldError[] = [];
  for (const [index, column] of columns.entries()) {
    if (!column) continue;
    const [field] = column.path;
    try {
      const readAs = kind === 'tenant' && field === 'id' ? TENANT : column;
      const value = valueOf(cells[index] ?? '', readAs);
      checkUse(kind, field, value, sheet);
      if (value !== undefined) put(fields, column.path, value);
    } catch (error) {
      if (!(error instanceof CellError)) throw error;
      errors.push({ field: column.path.join('.'), message: error.message });
    }
  }
  if (kind !== 'tenant' || fields.id !== undefined)
    return { line, fields, ...(errors.length > 0 && { errors }) };
  const { tenant: id = null, ...others } = fields;
  return { line, fields: { ...others, id }, ...(errors.length > 0 && { errors }) };
}
