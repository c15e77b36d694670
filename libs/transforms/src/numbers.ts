import { randomBytes } from 'node:crypto';
import { canonicalNumber, ExactNumber, readNumber } from '#values';

/** Begins a string that stands for a number's digits. Events cannot hold it, since their authors cannot know it. */
export const MARK = `#${randomBytes(9).toString('base64url')}#`;

/** Numbers with a fraction, an exponent or many digits. One inside a string costs only time. */
const MAY_LOSE_DIGITS = /(?<=^|[\s:,[])(?:-0|-?\d+[.eE]|-?\d{16})[\d.eE+-]*/g;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*|[[\]{}:]/g;

/** A body, and what it takes to give its numbers back with the digits that they came with. */
export interface Prepared {
  json: string;
  /** Whether `json` holds marked strings, for numbers that JavaScript would confuse with others. */
  hasMarks: boolean;
  /** By `NAME VALUE` for a number in the field of that name, and by `VALUE` for one anywhere else. */
  spellings?: Record<string, string>;
}

interface Found {
  text: string;
  at: number;
  field: string;
  value: number;
}

function numbersIn(json: string): Found[] {
  const found: Found[] = [];
  /** For each open container: the field that is being read, or '' in an array. */
  const fields = [''];
  let lastString = '';
  for (const { 0: text, index: at } of json.matchAll(TOKEN)) {
    if (text[0] === '"') lastString = text;
    else if (text === ':') fields[fields.length - 1] = JSON.parse(lastString) as string;
    else if (text === '[' || text === '{') fields.push('');
    else if (text === ']' || text === '}') fields.pop();
    else found.push({ text, at, field: fields.at(-1)!, value: Number(text) });
  }
  return found;
}

function literalsIn(script: string): Set<number> {
  return new Set(script.match(/(?<![\w$.])\d+(?:\.\d+)?/g)?.map(Number));
}

/**
 * A number stays a plain one where it can, and gets its spelling back by its value: `15.00` is 15 to the script.
 * A whole value that the script also writes itself keeps its spelling only under the same field name, since a
 * receiver may refuse `1.0` for a count. Long integers, and decimals that share a double, are marked instead.
 */
export function prepare(json: string, script: string): Prepared {
  const isPlain = json.match(MAY_LOSE_DIGITS)?.every((text) => text === String(Number(text))) ?? true;
  const all = isPlain ? [] : numbersIn(json);
  const odd = all.filter(({ text, value }) => text !== String(value));
  if (odd.length === 0) return { json, hasMarks: false };

  const meanings = new Map<number, string | null>();
  const oddValues = new Set(odd.map(({ value }) => value));
  const related = all.filter(({ value }) => oddValues.has(value));
  for (const { text, value } of related) {
    const meaning = canonicalNumber(readNumber(text));
    meanings.set(value, meanings.has(value) && meanings.get(value) !== meaning ? null : meaning);
  }
  const isMarked = ({ text, value }: Found): boolean =>
    (Number.isInteger(value) || !Number.isFinite(value) || meanings.get(value) === null) &&
    readNumber(text) instanceof ExactNumber;

  const literals = literalsIn(script);
  const spellings = new Map<string, string>();
  const note = (key: string, { text, value }: Found): void =>
    void spellings.set(key, (spellings.get(key) ?? text) === text ? text : String(value));
  let [marked, from] = ['', 0];
  for (const number of related) {
    const { text, at, field, value } = number;
    if (isMarked(number)) {
      marked += `${json.slice(from, at)}"${MARK}${text}"`;
      from = at + text.length;
      continue;
    }
    note(`${field} ${value}`, number);
    if (!Number.isInteger(value) || !literals.has(Math.abs(value))) note(String(value), number);
  }
  return {
    json: marked + json.slice(from),
    hasMarks: from > 0,
    spellings: spellings.size > 0 ? Object.fromEntries(spellings) : undefined,
  };
}
