/** Each type's id in the catalog, and its width in bytes if that is fixed. */
const TYPES = {
  bool: { oid: 16, width: 1 },
  bytea: { oid: 17, width: 0 },
  int4: { oid: 23, width: 4 },
  int8: { oid: 20, width: 8 },
  text: { oid: 25, width: 0 },
  float8: { oid: 701, width: 8 },
} as const;

interface Values {
  bool: boolean;
  bytea: Buffer;
  int4: number;
  int8: bigint;
  text: string;
  float8: number;
}

type Type = keyof Values;
type Value = Values[Type] | null | undefined;
type Column<Row> = { [T in Type]: [T, (row: Row) => Values[T] | null | undefined] }[Type];

const HEADER_BYTES = 20;

/** Most texts are short ids, which a loop copies faster than a call into Node does. */
function writeText(target: Buffer, text: string, at: number): number {
  if (text.length > 64) return target.write(text, at);
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 127) return target.write(text, at);
    target[at + index] = code;
  }
  return text.length;
}

/** An array in PostgreSQL's binary form, or null if it would hold nothing but nulls. */
function binaryArray(type: Type, values: Value[]): Buffer | null {
  const { oid, width } = TYPES[type];
  let bytes = 0;
  let present = 0;
  for (const value of values) {
    if (value === null || value === undefined) continue;
    present++;
    bytes += width || Buffer.byteLength(value as string | Buffer);
  }
  if (present === 0) return null;

  const array = Buffer.allocUnsafe(HEADER_BYTES + 4 * values.length + bytes);
  const view = new DataView(array.buffer, array.byteOffset, array.length);
  view.setInt32(0, 1); // dimensions
  view.setInt32(4, Number(present < values.length));
  view.setInt32(8, oid);
  view.setInt32(12, values.length);
  view.setInt32(16, 1); // the first subscript
  let at = HEADER_BYTES;
  for (const value of values) {
    let length: number = width;
    if (value === null || value === undefined) length = -1;
    else if (typeof value === 'string') length = writeText(array, value, at + 4);
    else if (typeof value === 'object') length = value.copy(array, at + 4);
    else if (typeof value === 'boolean') view.setInt8(at + 4, Number(value));
    else if (typeof value === 'bigint') view.setBigInt64(at + 4, value);
    else if (type === 'float8') view.setFloat64(at + 4, value);
    else view.setInt32(at + 4, value);
    view.setInt32(at, length);
    at += 4 + Math.max(0, length);
  }
  return array;
}

/** Rows for a routine, as one binary array for each column. Neither side then escapes or parses anything. */
export class Columns<Row> {
  /** For the routine's header. Each is named by the prefix and its column. */
  readonly parameters: string;
  /** To pass them on to another routine. */
  readonly names: string;
  /** A query that gives the rows, each with its place `n`, from 1. The first column must have a value in some row. */
  readonly rows: string;
  readonly #columns: Column<Row>[];
  readonly #names: string[];

  constructor(prefix: string, columns: Record<string, Column<Row>>) {
    const list = (write: (name: string, type: Type) => string): string =>
      Object.entries(columns)
        .map(([name, [type]]) => write(name, type))
        .join(', ');
    this.parameters = list((name, type) => `${prefix}${name} ${type}[]`);
    this.names = list((name) => prefix + name);
    this.rows = `SELECT ${list((name) => `unnest(${prefix}${name}) AS ${name}`)}, generate_subscripts(${prefix}${Object.keys(columns)[0]}, 1) AS n`;
    this.#columns = Object.values(columns);
    this.#names = Object.keys(columns);
  }

  /** Arguments for a call from SQL, where all other columns are null. */
  only(arrays: Record<string, string>): string {
    return this.#names.map((name) => arrays[name] ?? 'NULL').join(', ');
  }

  encode(rows: Row[]): (Buffer | null)[] {
    if (rows.length === 0) return this.#columns.map(() => null);
    return this.#columns.map(([type, read]) => binaryArray(type, rows.map<Value>(read)));
  }
}
