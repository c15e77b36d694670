/* The JSON of values that JSON has no type for. */
import { Malformed } from './decoding.js';

/** Printing a number takes more than linear time. No database has a decimal of 300 digits. */
const LONGEST_DECIMAL_BYTES = 128;
const LARGEST_SCALE = 300;

export const CONNECT_DECIMAL = 'org.apache.kafka.connect.data.Decimal';
/** A record of `scale` and `value`, for a column that fixes no scale. */
export const DEBEZIUM_DECIMAL = 'io.debezium.data.VariableScaleDecimal';

export function doubleJson(value: number): string {
  return Number.isFinite(value) ? String(value) : `"${value}"`;
}

/** The shortest decimal that gives the same 32 bits: 19.99, and not 19.989999771118164. */
export function floatJson(value: number): string {
  if (!Number.isFinite(value) || (Number.isInteger(value) && Math.abs(value) < 2 ** 24))
    return doubleJson(value);
  for (let digits = 6; digits < 9; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (Math.fround(shorter) === value) return String(shorter);
  }
  return String(Number(value.toPrecision(9)));
}

export function base64Json(bytes: Buffer): string {
  return `"${bytes.toString('base64')}"`;
}

/** From a big-endian two's-complement integer, with every digit of its scale. */
export function decimalJson(unscaled: Buffer, scale: number): string {
  if (unscaled.length > LONGEST_DECIMAL_BYTES || !Number.isInteger(scale) || Math.abs(scale) > LARGEST_SCALE)
    throw new Malformed(`it has a decimal of more than ${LARGEST_SCALE} digits`);
  const value = BigInt.asIntN(8 * unscaled.length, BigInt(`0x0${unscaled.toString('hex')}`));
  if (scale <= 0) return String(value * 10n ** BigInt(-scale));
  const digits = String(value < 0 ? -value : value).padStart(scale + 1, '0');
  return `${value < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}
