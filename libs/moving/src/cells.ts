import { JsonError, parseJson, type Json } from '#json';
import { plain, type Column } from './columns.js';
import { LINE_KINDS } from './lines.js';

/** Its message never quotes the cell, which may hold a secret. */
export class CellError extends Error {}

const TRUE = 'true yes y 1 on x wahr vrai verdadero vero waar verdadeiro'.split(' ');
const FALSE = 'false no n 0 off falsch faux falso onwaar'.split(' ');
const GROUPED = /^[1-9]\d{0,2}([,.' \u00a0\u202f\u2019])\d{3}(?:\1\d{3})*$/;
const AS_TEXT = 'Format the column as text, and fill it again from the source.';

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

function id(text: string, field: string): string {
  if (/^\d([.,]\d+)?E\+\d+$/i.test(text))
    throw new CellError(`A spreadsheet has rounded it as a number. ${AS_TEXT}`);
  if (field !== 'id' && field !== 'externalId') return text;
  return GROUPED.test(text) && text.includes(',')
    ? text.replace(/\D/g, '')
    : text.replace(/^(\d+)\.0+$/, '$1');
}

/** Undefined for an empty cell. */
export function valueOf(cell: string, { path: [field], type }: Column): Json | undefined {
  // These keep a spreadsheet from reading text as a number or a formula.
  const text = cell.replace(/^="(.*)"$/s, '$1').replace(/^'(?=[=+\-@\d])/, '');
  const trimmed = text.trim();
  if (trimmed === '' || trimmed === 'NULL' || trimmed === '\\N' || type === 'ignored') return undefined;
  if (text.includes('\ufffd'))
    throw new CellError('Holds a character that cannot be read. Save the file as UTF-8.');
  if (/^#(NAME\?|REF!|VALUE!|N\/A|DIV\/0!|NUM!|#+)$/.test(trimmed))
    throw new CellError(`A spreadsheet has put an error in its place. ${AS_TEXT}`);
  switch (type) {
    case 'text':
      return field === 'transform' || field === 'description' ? text : trimmed;
    case 'id':
      if (field === 'secret' && text !== trimmed)
        throw new CellError(
          'Has a space at one end. Remove it, or if it belongs to the secret, use JSON Lines.',
        );
      return id(trimmed, field);
    case 'word':
      if (field === 'kind') return LINE_KINDS.find((kind) => plain(kind) === plain(trimmed)) ?? trimmed;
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
