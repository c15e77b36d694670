import { ExactNumber, readNumber } from './numbers.js';
import { scan } from './split.js';
import type { Json, JsonObject } from './values.js';

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

// A double keeps any number of 15 digits with an exponent of two. A look-alike inside a string costs only time.
const RISKY_NUMBER =
  /(?:^|[:,[])[ \t\r\n]*(-?(?=[\d.]{16}|[\d.]{1,15}[eE][+-]?\d{3})(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?)/g;
const NUMBER = /[-+.\deE]+/y;

/** `JSON.parse` that rounds no number and throws only JsonError. It does not recurse, so any depth is safe. */
export function parseJson(source: Uint8Array | string, maxDepth?: number): Json {
  if (maxDepth !== undefined) scan(bytesOf(source), maxDepth);
  let text: string;
  let value: Json;
  try {
    text = typeof source === 'string' ? source : utf8.decode(source);
    value = JSON.parse(text) as Json;
  } catch (error) {
    // The engine's message quotes the input. The scanner finds the same fault and throws ours.
    scan(bytesOf(source), Infinity);
    throw error;
  }
  return mayHoldExactNumber(text) ? parseExactly(text) : value;
}

function bytesOf(source: Uint8Array | string): Uint8Array {
  return typeof source === 'string' ? new TextEncoder().encode(source) : source;
}

export function mayHoldExactNumber(text: string): boolean {
  RISKY_NUMBER.lastIndex = 0;
  for (let match; (match = RISKY_NUMBER.exec(text));) {
    if (readNumber(match[1]!) instanceof ExactNumber) return true;
  }
  return false;
}

/** Builds the value of a text that is known to be valid. */
function parseExactly(text: string): Json {
  const root: Json[] = [];
  const parents: (Json[] | JsonObject)[] = [];
  let container: Json[] | JsonObject = root;
  let key: string | undefined;

  for (let at = 0; at < text.length;) {
    const char = text[at]!;
    let end = at + 1;
    let value: Json | undefined;
    let opened: Json[] | JsonObject | undefined;
    if (char === '"') {
      while (text[end] !== '"') end += text[end] === '\\' ? 2 : 1;
      // Unlike a slice, the parsed string does not keep the whole text alive.
      value = JSON.parse(text.slice(at, ++end)) as string;
    } else if (char === '-' || (char >= '0' && char <= '9')) {
      NUMBER.lastIndex = at;
      value = readNumber(NUMBER.exec(text)![0]);
      end = NUMBER.lastIndex;
    } else if (char === 't' || char === 'f' || char === 'n') {
      value = char === 'n' ? null : char === 't';
      end = at + (char === 'f' ? 5 : 4);
    } else if (char === '{' || char === '[') value = opened = char === '{' ? {} : [];
    else if (char === '}' || char === ']') container = parents.pop()!;
    at = end;
    if (value === undefined) continue;

    if (Array.isArray(container)) container.push(value);
    else if (key === undefined) key = value as string;
    else {
      setMember(container, key, value);
      key = undefined;
    }
    if (opened) {
      parents.push(container);
      container = opened;
    }
  }
  return root[0]!;
}

function setMember(object: JsonObject, key: string, value: Json): void {
  if (key !== '__proto__') object[key] = value;
  else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
}
