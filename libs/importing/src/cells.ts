import { JsonError, parseJson, type Json } from '#values';
import { plain, type Column } from './columns.js';
import { LINE_KINDS } from './lines.js';
import { ERROR_VALUE, GROUPED, guardedText, isRewrittenCredential, isRewrittenId } from './spreadsheets.js';

/** Its message never quotes the cell, which may hold a secret. */
export class CellError extends Error {}

const TRUE = 'true yes y 1 on x wahr vrai verdadero vero waar verdadeiro'.split(' ');
const FALSE = 'false no n 0 off falsch faux falso onwaar'.split(' ');
const AS_TEXT = 'Format the column as text, and fill it again from the source.';
const REWRITTEN = `Looks as if a spreadsheet has rewritten it as a number or a date. ${AS_TEXT} If it is right, write it as ="...".`;

function whole(text: string): number {
  const digits = GROUPED.test(text) ? text.replace(/\D/g, '') : text.replace(/[.,]0{1,2}$/, '');
  if (/^\d+$/.test(digits)) return Number(digits);
  throw new CellError('Must be a whole number, in plain digits.');
}

function decimal(text: string): number {
  if (GROUPED.test(text) && !/[,.]/.test(text)) return whole(text);
  if (GROUPED.test(text))
    throw new CellError('May be read in two ways. Write it with no separator for thousands.');
  if (/^\d*[.,]?\d+(E[+-]?\d{1,2})?$/i.test(text)) return Number(text.replace(',', '.'));
  throw new CellError('Must be a number, such as 10 or 0.5.');
}

function json(text: string): Json {
  try {
    return parseJson(text, 100);
  } catch (error) {
    throw error instanceof JsonError ? new CellError(error.message.replace('line 1, ', '')) : error;
  }
}

/** JSON, a PostgreSQL array, or items between commas, semicolons, bars or spaces. */
function list(text: string): string[] {
  const items = text.replace(/^[[{](.*)[\]}]$/s, '$1').split(/[\s,;|]+/);
  return items.map((item) => item.replace(/^(["'])(.*)\1$/, '$2')).filter(Boolean);
}

/** A tenant's id is never mended: both 42 and 42.0 can be tenants, and the wrong one would get the other's events. */
function id(text: string, field: string): string {
  const isForeign = field === 'id' || field === 'externalId';
  if (isForeign && GROUPED.test(text) && text.includes(',')) return id(text.replaceAll(',', ''), field);
  if (isForeign && /^\d+[.,]0+$/.test(text) && !GROUPED.test(text))
    return id(text.replace(/[.,]0+$/, ''), field);
  if (isRewrittenId(text)) throw new CellError(REWRITTEN);
  return text;
}

/** One changed byte makes a wrong credential, which nobody sees until a partner is locked out. */
function credential(cell: string): string {
  const [, number] = /^="(\d[\d.,eE+-]*)"$/.exec(cell) ?? [];
  if (number) return number;
  if (cell !== cell.trim())
    throw new CellError('Has a space at one end. Remove it, or if it belongs there, use JSON Lines.');
  if (/^'[=+\-@\d]|^=".*"$/s.test(cell))
    throw new CellError(
      `Starts with ' or =", which may be a spreadsheet's mark for text. Remove the mark, or if it belongs there, use JSON Lines.`,
    );
  if (isRewrittenCredential(cell)) throw new CellError(REWRITTEN);
  return cell;
}

export function isEmpty(cell: string): boolean {
  return ['', '=""', 'NULL', '\\N'].includes(cell.trim());
}

export function kindIn(cell: string): string {
  return LINE_KINDS.find((kind) => plain(kind) === plain(cell)) ?? cell.trim();
}

/** Undefined for an empty cell. */
export function valueOf(cell: string, { path: [field], type }: Column): Json | undefined {
  if (isEmpty(cell) || type === 'ignored') return undefined;
  const guarded = guardedText(cell.trim());
  const text = guarded ?? cell;
  const trimmed = text.trim();
  if (text.includes('\ufffd'))
    throw new CellError(
      'Is not UTF-8. Save the file as "CSV UTF-8", or name its encoding, as in --encoding windows-1252.',
    );
  if (ERROR_VALUE.test(trimmed))
    throw new CellError(`A spreadsheet has put an error in its place. ${AS_TEXT}`);
  switch (type) {
    case 'text':
      return field === 'transform' || field === 'description' ? text : trimmed;
    case 'credential':
      return credential(cell);
    case 'id':
      return guarded === undefined ? id(trimmed, field) : trimmed;
    case 'word':
      if (field === 'kind') return kindIn(trimmed);
      return field === 'method' ? trimmed.toUpperCase() : trimmed.toLowerCase();
    case 'whole':
      return whole(trimmed);
    case 'decimal':
      return decimal(trimmed);
    case 'flag': {
      const word = trimmed.toLowerCase().replace(/^t$/, 'true').replace(/^f$/, 'false');
      if (TRUE.includes(word) || FALSE.includes(word)) return TRUE.includes(word);
      throw new CellError('Must be true or false.');
    }
    case 'list':
      return list(field === 'permissions' ? trimmed.toLowerCase() : trimmed);
    case 'json':
      return json(trimmed);
  }
}
