import { Refusal } from '#values';

/** The text of one event, not yet checked, and where it begins. */
export interface Entry {
  bytes: Buffer;
  line: number;
  /** Its place, from 1, if it is in an array. */
  item?: number;
}

export class BadEntry extends Refusal {
  constructor(
    readonly entry: Omit<Entry, 'bytes'>,
    code: string,
    cause: string,
  ) {
    super('invalid', code, `Line ${entry.line}${entry.item ? `, item ${entry.item}` : ''}: ${cause}`);
  }
}

const [NEWLINE, QUOTE, COMMA, BACKSLASH] = [0x0a, 0x22, 0x2c, 0x5c];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
/** Passed over between events wherever it stands, since files that each have one get joined. */
const BYTE_ORDER_MARK = [0xef, 0xbb, 0xbf];

/**
 * Cuts a stream into events, holding only the one that it is in. It takes JSON Lines, arrays and indented
 * objects alike by counting brackets, and leaves all else about syntax to the reader of each event.
 */
export class EventCutter {
  #line = 1;
  /** How many items the open array has had. Undefined outside one. */
  #items: number | undefined;
  /** Once an event has stood alone on one line, a line's end ends an event. So a fault stays in its line. */
  #byLines: boolean | undefined;
  #open: { line: number; pieces: Buffer[]; size: number } | undefined;
  #depth = 0;
  #inString = false;
  #escaped = false;

  constructor(private readonly maxBytes: number) {}

  *cut(chunk: Buffer): Generator<Entry> {
    for (let at = 0; at < chunk.length;) {
      const start = this.#open ? at : this.#findStart(chunk, at);
      if (!this.#open) return;
      const end = this.#findEnd(chunk, start);
      this.#open.pieces.push(chunk.subarray(start, end));
      at = end ?? chunk.length;
      if ((this.#open.size += at - start) > this.maxBytes) {
        const cause = `The event is larger than the limit of ${this.maxBytes} bytes, or is never closed.`;
        throw new BadEntry({ line: this.#open.line, item: this.#items }, 'event_too_large', cause);
      }
      if (end !== undefined) yield this.#take();
    }
  }

  *end(): Generator<Entry> {
    if (this.#open) yield this.#take();
    if (this.#items !== undefined)
      throw new BadEntry(
        { line: this.#line },
        'invalid_json',
        'The array has no closing "]". Is the file cut short?',
      );
  }

  #findStart(chunk: Buffer, at: number): number {
    for (; at < chunk.length; at++) {
      const byte = chunk[at]!;
      if (byte === NEWLINE) this.#line++;
      else if (byte === OPEN_ARRAY && this.#items === undefined) this.#items = 0;
      else if (byte === CLOSE_ARRAY && this.#items !== undefined) this.#items = undefined;
      else if (![0x20, 0x09, 0x0d, COMMA, ...BYTE_ORDER_MARK].includes(byte)) {
        if (this.#items !== undefined) this.#items++;
        this.#open = { line: this.#line, pieces: [], size: 0 };
        break;
      }
    }
    return at;
  }

  #findEnd(chunk: Buffer, at: number): number | undefined {
    for (; at < chunk.length; at++) {
      const byte = chunk[at]!;
      if (byte === NEWLINE) {
        if (this.#inString || this.#depth === 0 || (this.#byLines && this.#items === undefined)) return at;
        this.#line++;
      } else if (this.#escaped) this.#escaped = false;
      else if (byte === QUOTE) this.#inString = !this.#inString;
      else if (this.#inString) this.#escaped = byte === BACKSLASH;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) this.#depth++;
      else if ((byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) && --this.#depth <= 0)
        return this.#depth === 0 || this.#items === undefined ? at + 1 : at;
    }
    return undefined;
  }

  #take(): Entry {
    const { line, pieces } = this.#open!;
    if (this.#items === undefined) this.#byLines ??= line === this.#line;
    this.#open = undefined;
    this.#depth = 0;
    this.#inString = this.#escaped = false;
    return { bytes: pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces), line, item: this.#items };
  }
}
