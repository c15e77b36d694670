import type { Tagged } from '#client';
import { stringifyJson } from '#values';

/** Headings, and how each cell is read from a row. */
export type Columns<Row> = Record<string, (row: Row) => unknown>;

const PROGRESS_MS = { terminal: 200, log: 5000 };

/** Others' text must not steer the terminal, so control characters are shown as escapes. */
export function printable(text: string, { lines = false } = {}): string {
  const controls = lines ? /[^\P{Cc}\n\t]|\p{Bidi_Control}/gu : /[\p{Cc}\p{Bidi_Control}]/gu;
  return text.replace(controls, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

function cell(value: unknown): string {
  if (value === null || value === undefined) return '-';
  const isWords = Array.isArray(value) && value.every((item) => typeof item === 'string');
  return printable(typeof value === 'string' ? value : isWords ? value.join() : stringifyJson(value));
}

/** Results go to standard output, as tables or as JSON Lines. All else goes to standard error. */
export class Output {
  /** Kept from call to call, so that rows which come later line up under the first. */
  #widths: number[] = [];
  #progressAt = performance.now();
  #progressShown = false;

  constructor(readonly json: boolean) {}

  table<Row>(rows: Row[], columns: Columns<Row>): void {
    if (this.json) return rows.forEach((row) => console.log(stringifyJson(row)));
    if (rows.length === 0) return;
    const lines = rows.map((row) => Object.values(columns).map((read) => cell(read(row))));
    if (this.#widths.length === 0) lines.unshift(Object.keys(columns));
    for (const line of lines)
      this.#widths = line.map(({ length }, at) => Math.max(length, this.#widths[at] ?? 0));
    for (const line of lines)
      console.log(
        line
          .map((text, at) => text.padEnd(this.#widths[at]!))
          .join('  ')
          .trimEnd(),
      );
  }

  /** Prints up to `limit` items of a list, a thousand at a time. */
  async list<Row>(items: AsyncIterable<Row>, limit: number, columns: Columns<Row>): Promise<void> {
    const rows: Row[] = [];
    let count = 0;
    for await (const item of items) {
      if (++count > limit) break;
      if (rows.push(item) === 1000) this.table(rows.splice(0), columns);
    }
    this.table(rows, columns);
    if (count === 0) this.note('There are none.');
    if (count > limit) this.note('There are more. Raise --limit to see them.');
  }

  /** One object: as JSON, as the sentence if there is one, or else a field a line. */
  one(answer: object, sentence?: string): void {
    const { etag } = answer as Tagged<object>;
    const value = etag ? { ...answer, etag: etag.replace(/^W\/|"/g, '') } : answer;
    this.endProgress();
    if (this.json) return console.log(stringifyJson(value));
    if (sentence !== undefined) return console.log(printable(sentence, { lines: true }));
    const width = Math.max(...Object.keys(value).map(({ length }) => length));
    for (const [name, field] of Object.entries(value)) console.log(`${name.padEnd(width)}  ${cell(field)}`);
  }

  note(text: string): void {
    if (!this.json) console.error(text);
  }

  progress(text: string): void {
    const { isTTY } = process.stderr;
    if (this.json || performance.now() - this.#progressAt < PROGRESS_MS[isTTY ? 'terminal' : 'log']) return;
    this.#progressAt = performance.now();
    this.#progressShown = isTTY;
    process.stderr.write(isTTY ? `\r\x1b[K${text}` : `${text}\n`);
  }

  endProgress(): void {
    if (this.#progressShown) process.stderr.write('\r\x1b[K');
    this.#progressShown = false;
  }
}

/** One more than is shown, to learn whether there are more. */
export function pageFor(limit: number): { limit: number } {
  return { limit: Math.min(limit + 1, 1000) };
}
