import { byteAt, position, QUOTE, skipScalar, skipSpace, skipString, unexpected } from './tokens.js';
import { JsonError } from './values.js';

const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const COMMA = 0x2c;
const COLON = 0x3a;

export type JsonParts =
  | { kind: 'object'; members: Map<string, Buffer>; repeated?: string }
  | { kind: 'array'; items: Buffer[] }
  | { kind: 'scalar' };

/**
 * Checks syntax, UTF-8 and depth in one pass, without recursion. `bounds` receives the start and end of
 * each key and value directly inside the top-level container; once it has `enough`, the scan ends.
 */
export function scan(bytes: Uint8Array, maxDepth: number, bounds?: number[], enough?: number): void {
  const closers: number[] = [];
  let at = skipSpace(bytes, 0);
  let inObject = false;
  for (;;) {
    const atTop = closers.length === 1;
    if (atTop && enough !== undefined && bounds?.length === enough) return;
    if (inObject) {
      if (byteAt(bytes, at) !== QUOTE) unexpected(bytes, at, 'a key in double quotes');
      const keyEnd = skipString(bytes, at);
      if (atTop) bounds?.push(at, keyEnd);
      at = skipSpace(bytes, keyEnd);
      if (byteAt(bytes, at) !== COLON) unexpected(bytes, at, '":"');
      at = skipSpace(bytes, at + 1);
    }
    if (atTop) bounds?.push(at);

    const first = byteAt(bytes, at);
    if (first === OPEN_OBJECT || first === OPEN_ARRAY) {
      if (closers.length >= maxDepth) throw tooDeep(bytes, at, maxDepth);
      inObject = first === OPEN_OBJECT;
      const closer = inObject ? CLOSE_OBJECT : CLOSE_ARRAY;
      at = skipSpace(bytes, at + 1);
      if (byteAt(bytes, at) !== closer) {
        closers.push(closer);
        continue;
      }
      at++;
    } else at = skipScalar(bytes, at);

    // A value has ended. So do the containers that close after it, up to the next comma.
    for (;;) {
      if (closers.length === 1) bounds?.push(at);
      at = skipSpace(bytes, at);
      if (closers.length === 0) {
        if (at < bytes.length) unexpected(bytes, at, 'nothing after the value');
        return;
      }
      const closer = closers[closers.length - 1];
      const next = byteAt(bytes, at++);
      inObject = closer === CLOSE_OBJECT;
      if (next === COMMA) break;
      if (next !== closer) unexpected(bytes, at - 1, inObject ? '"," or "}"' : '"," or "]"');
      closers.pop();
    }
    at = skipSpace(bytes, at);
  }
}

function tooDeep(bytes: Uint8Array, at: number, maxDepth: number): JsonError {
  const message = `The JSON nests deeper than the limit of ${maxDepth} at ${position(bytes, at)}. Flatten it.`;
  return new JsonError('depth', message);
}

function readKey(source: Buffer, start: number, end: number): string {
  const text = source.toString('utf8', start + 1, end - 1);
  return text.includes('\\') ? (JSON.parse(`"${text}"`) as string) : text;
}

/**
 * Validates the whole text and gives the untouched bytes of each top-level member or item, as views of
 * `source`. The top-level container has depth 1. Of a repeated key the last value stands, as in `JSON.parse`.
 * An array longer than `maxItems` is read only to one item more, since each view costs a hundred bytes. For the
 * same reason, `keeps` can leave members out.
 */
export function splitJson(
  source: Buffer,
  maxDepth: number,
  maxItems?: number,
  keeps?: (key: string) => boolean,
): JsonParts {
  const bounds: number[] = [];
  const first = source[skipSpace(source, 0)];
  scan(
    source,
    maxDepth,
    bounds,
    first === OPEN_ARRAY && maxItems !== undefined ? 2 * (maxItems + 1) : undefined,
  );
  if (first === OPEN_ARRAY) {
    const items: Buffer[] = [];
    for (let i = 0; i < bounds.length; i += 2) items.push(source.subarray(bounds[i], bounds[i + 1]));
    return { kind: 'array', items };
  }
  if (first !== OPEN_OBJECT) return { kind: 'scalar' };

  const members = new Map<string, Buffer>();
  let repeated: string | undefined;
  for (let i = 0; i < bounds.length; i += 4) {
    const key = readKey(source, bounds[i]!, bounds[i + 1]!);
    if (keeps && !keeps(key)) continue;
    if (members.has(key)) repeated ??= key;
    members.set(key, source.subarray(bounds[i + 2], bounds[i + 3]));
  }
  return repeated === undefined ? { kind: 'object', members } : { kind: 'object', members, repeated };
}

export function startsAsArray(source: Buffer): boolean {
  return source[skipSpace(source, 0)] === OPEN_ARRAY;
}

export function isJson(bytes: Uint8Array, maxDepth = 1100): boolean {
  try {
    scan(bytes, maxDepth);
    return true;
  } catch {
    return false;
  }
}
