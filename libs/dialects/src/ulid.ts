/* A delivery's id is a time, ten digits and its subscription's number, in base 32. So is a ULID, in other letters. */
import { createHash } from 'node:crypto';

const OURS = '0123456789abcdefghijklmnopqrstuv';
const CROCKFORD = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';
const FITS = /^[0-7][0-9a-v]{20,25}$/;
const ULID = /^[0-7][0-9A-HJKMNP-TV-Z]{25}$/;

function translate(text: string, from: string, to: string): string {
  return text.replace(/./g, (digit) => to[from.indexOf(digit)]!);
}

/** Any other id, such as a batch's, gives a ULID too, but one that cannot be turned back. */
export function ulidOf(bareId: string): string {
  if (FITS.test(bareId))
    return translate(bareId.slice(0, 20) + bareId.slice(20).padStart(6, '0'), OURS, CROCKFORD);
  const bytes = createHash('sha256').update(bareId).digest().subarray(0, 25);
  return `0${[...bytes].map((byte) => CROCKFORD[byte & 31]).join('')}`;
}

export function deliveryIdIn(word: string): string | undefined {
  if (!ULID.test(word.toUpperCase())) return undefined;
  const digits = translate(word.toUpperCase(), CROCKFORD, OURS);
  return digits.slice(0, 20) + digits.slice(20).replace(/^0+/, '');
}
