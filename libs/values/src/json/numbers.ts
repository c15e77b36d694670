const JSON_NUMBER = /^(-?)(0|[1-9]\d*)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/;

let stringified = 0;

/**
 * A JSON number whose value a trip through a double would change, such as 9007199254740993 or 1e400.
 * Every other number is read as a plain `number`, so the two kinds are never equal.
 */
export class ExactNumber {
  constructor(readonly text: string) {
    // The text is written into JSON unquoted.
    if (!JSON_NUMBER.test(text)) throw new TypeError('An ExactNumber takes the text of a JSON number.');
  }

  toString(): string {
    return this.text;
  }

  /** `JSON.stringify` cannot write bare digits, so there they survive as a string. Use `stringifyJson`. */
  toJSON(): string {
    stringified++;
    return this.text;
  }
}

/** Rises whenever `JSON.stringify` meets an ExactNumber: a free way to learn that a value holds none. */
export function exactNumbersStringified(): number {
  return stringified;
}

export function isJsonNumber(value: unknown): value is number | ExactNumber {
  return typeof value === 'number' || value instanceof ExactNumber;
}

/** The value sign × 0.digits × 10^exponent. The digits neither start nor end with a zero. */
interface Decimal {
  sign: -1 | 0 | 1;
  digits: string;
  exponent: bigint;
  nearestDouble: number;
}

function toDecimal(text: string): Decimal {
  const [, minus, whole = '', fraction = '', exponent = '0'] = JSON_NUMBER.exec(text) ?? [];
  const all = whole + fraction;
  const start = all.search(/[1-9]/);
  if (start < 0) return { sign: 0, digits: '', exponent: 0n, nearestDouble: 0 };
  let end = all.length;
  while (all[end - 1] === '0') end--;
  return {
    sign: minus ? -1 : 1,
    digits: all.slice(start, end),
    exponent: BigInt(exponent) + BigInt(whole.length - start),
    nearestDouble: Number(text),
  };
}

// One event's number may be a megabyte long and meet every filter of its tenant.
const decimals = new WeakMap<ExactNumber, Decimal>();

function decimalOf(value: number | ExactNumber): Decimal {
  if (typeof value === 'number') return toDecimal(String(value));
  let decimal = decimals.get(value);
  if (!decimal) decimals.set(value, (decimal = toDecimal(value.text)));
  return decimal;
}

function order<T>(a: T, b: T): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

function compareDecimals(a: Decimal, b: Decimal): number {
  if (a.sign !== b.sign) return order(a.sign, b.sign);
  const [x, y] = a.sign < 0 ? [b, a] : [a, b];
  return order(x.exponent, y.exponent) || order(x.digits, y.digits);
}

/** The value of a valid JSON number token. */
export function readNumber(text: string): number | ExactNumber {
  const double = Number(text);
  const written = String(double);
  if (written === text) return double;
  if (!Number.isFinite(double)) return new ExactNumber(text);
  if (double === 0) return /^[-0.]*[1-9]/.test(text) ? new ExactNumber(text) : double;
  return compareDecimals(toDecimal(text), toDecimal(written)) === 0 ? double : new ExactNumber(text);
}

/** From this size on, doubles are whole numbers, and digits may be an id's. */
const ALL_WHOLE = 2 ** 53;

/**
 * The double that some language prints as this decimal, with 16 or more digits: 19.989999999999998 is 19.99.
 * Undefined for a long integer, and for a decimal that no double prints as.
 */
export function doublePrintedAs({ text }: ExactNumber): number | undefined {
  const double = Number(text);
  if (!Number.isFinite(double) || double === 0 || text.length > 110) return undefined;
  if (Math.abs(double) >= ALL_WHOLE && !/e/i.test(text)) return undefined;
  const decimal = toDecimal(text);
  // Printers drop the zeros at the end, or keep them.
  const counts = [decimal.digits.length, 17].filter(
    (count) => count >= decimal.digits.length && count <= 100,
  );
  const isPrinted = counts.some(
    (count) => compareDecimals(toDecimal(double.toPrecision(count)), decimal) === 0,
  );
  return isPrinted ? double : undefined;
}

/** -1, 0 or 1. A double stands for the decimal that JSON writes for it: 0.1 is one tenth. */
export function compareNumbers(a: number | ExactNumber, b: number | ExactNumber): number {
  if (typeof a === 'number' && typeof b === 'number') return order(a, b);
  // Rounding never swaps two numbers, so only a tie needs the digits.
  const rough = order(
    typeof a === 'number' ? a : decimalOf(a).nearestDouble,
    typeof b === 'number' ? b : decimalOf(b).nearestDouble,
  );
  return rough || compareDecimals(decimalOf(a), decimalOf(b));
}

/** In decimal, and so without rounding: 19.99 is a multiple of 0.01. The factor is not zero. */
export function isMultipleOf(value: number | ExactNumber, factor: number | ExactNumber): boolean {
  if (Number.isSafeInteger(value) && Number.isSafeInteger(factor))
    return (value as number) % (factor as number) === 0;
  const [a, b] = [decimalOf(value), decimalOf(factor)];
  if (a.sign === 0) return true;
  const zeros = a.exponent - BigInt(a.digits.length) - (b.exponent - BigInt(b.digits.length));
  if (zeros < 0) return false;
  // Each zero brings a 2 and a 5, and the factor has fewer than four of either for each digit.
  const digits = a.digits + '0'.repeat(Math.min(Number(zeros), 4 * b.digits.length));
  const divisor = BigInt(b.digits);
  let rest = 0n;
  for (let at = 0; at < digits.length; at += 100) {
    const part = digits.slice(at, at + 100);
    rest = (rest * 10n ** BigInt(part.length) + BigInt(part)) % divisor;
  }
  return rest === 0n;
}

/** A key that two numbers share exactly when they are equal. Its exponent is hex, which takes linear time. */
export function canonicalNumber(value: number | ExactNumber): string {
  const { sign, digits, exponent } = decimalOf(value);
  return `${sign < 0 ? '-' : ''}0.${digits}^${exponent.toString(16)}`;
}
