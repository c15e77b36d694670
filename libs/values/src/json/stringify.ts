import { doublePrintedAs, ExactNumber, exactNumbersStringified } from './numbers.js';
import { parseJson } from './parse.js';

/** `JSON.stringify` that writes an ExactNumber's digits and takes any depth. `undefined` alone gives "null". */
export function stringifyJson(value: unknown): string {
  return stringify(value, String);
}

function stringify(value: unknown, spell: (number: ExactNumber) => string): string {
  const before = exactNumbersStringified();
  try {
    const text = JSON.stringify(value) as string | undefined;
    if (exactNumbersStringified() === before) return text ?? 'null';
  } catch (error) {
    // The engine recurses, and runs out of stack some thousands of levels down.
    if ((error as Error).name !== 'RangeError') throw error;
  }
  return stringifyExactly(value, spell);
}

/**
 * The text that JavaScript's parse and stringify leave unchanged, for receivers that check a signature
 * over `JSON.stringify(parsedBody)`. A number that no double prints as keeps its digits.
 */
export function compactJson(source: Buffer): Buffer {
  const shortest = (number: ExactNumber): string => String(doublePrintedAs(number) ?? number.text);
  return Buffer.from(stringify(parseJson(source), shortest));
}

interface OpenContainer {
  container: object;
  isArray: boolean;
  entries: Iterator<[string | number, unknown], undefined>;
  separator: '' | ',';
}

function stringifyExactly(root: unknown, spell: (number: ExactNumber) => string): string {
  const open: OpenContainer[] = [];
  const ancestors = new Set<object>();

  /** A scalar's text, a container's opening bracket, or undefined for what JSON leaves out. */
  function begin(key: string | number, given: unknown): string | undefined {
    const value = hasToJson(given) && !(given instanceof ExactNumber) ? given.toJSON(String(key)) : given;
    if (value instanceof ExactNumber) return spell(value);
    if (typeof value !== 'object' || value === null || isBoxed(value)) return JSON.stringify(value);
    if (ancestors.has(value)) throw new TypeError('A value that contains itself cannot be written as JSON.');
    ancestors.add(value);
    const isArray = Array.isArray(value);
    const entries = isArray ? value.entries() : Object.entries(value).values();
    open.push({ container: value, isArray, entries, separator: '' });
    return isArray ? '[' : '{';
  }

  let text = begin('', root) ?? 'null';
  for (let current; (current = open.at(-1));) {
    const entry = current.entries.next().value;
    if (!entry) {
      text += current.isArray ? ']' : '}';
      ancestors.delete(current.container);
      open.pop();
      continue;
    }
    const start = begin(entry[0], entry[1]);
    if (current.isArray) text += current.separator + (start ?? 'null');
    else if (start === undefined) continue;
    else text += `${current.separator}${JSON.stringify(entry[0])}:${start}`;
    current.separator = ',';
  }
  return text;
}

function hasToJson(value: unknown): value is { toJSON(key: string): unknown } {
  return (
    typeof value === 'object' && value !== null && 'toJSON' in value && typeof value.toJSON === 'function'
  );
}

function isBoxed(value: object): boolean {
  return value instanceof Number || value instanceof String || value instanceof Boolean;
}
