import { createHash, randomBytes } from 'node:crypto';

const DIGITS = '0123456789abcdefghijklmnopqrstuv';
const TIME_LENGTH = 10;
const COUNTER_LENGTH = 3;
export const SORTABLE_LENGTH = 20;

/** One digit for each byte. It overwrites the bytes. */
function base32(bytes: Buffer): string {
  for (let at = 0; at < bytes.length; at++) bytes[at] = DIGITS.charCodeAt(bytes[at]! & 31);
  return bytes.toString('latin1');
}

const processMark = base32(randomBytes(SORTABLE_LENGTH - TIME_LENGTH - COUNTER_LENGTH));
let lastTime = 0;
let lastTimeText = firstIdAt(0);
let counter = 0;

/** The text below which every sortable id made before `time` sorts. */
export function firstIdAt(time: number): string {
  return Math.max(0, Math.floor(time)).toString(32).padStart(TIME_LENGTH, '0');
}

/** Time, a counter and a mark of this process: unique, and rising within a process even if its clock is set back. */
export function sortableId(now: number): string {
  if (now > lastTime || ++counter === 32 ** COUNTER_LENGTH) {
    lastTime = Math.max(now, lastTime + 1);
    lastTimeText = firstIdAt(lastTime);
    counter = 0;
  }
  return lastTimeText + counter.toString(32).padStart(COUNTER_LENGTH, '0') + processMark;
}

export function randomId<Prefix extends string>(prefix: Prefix): `${Prefix}_${string}` {
  return `${prefix}_${base32(randomBytes(SORTABLE_LENGTH))}`;
}

/** An id that the same time and parts always give again. Ids of about the same time sit together in an index. */
export function datedId<Prefix extends string>(
  prefix: Prefix,
  time: number,
  ...parts: (string | Buffer)[]
): `${Prefix}_${string}` {
  return `${prefix}_${firstIdAt(time)}${base32(digestOf(parts).subarray(0, 20))}`;
}

/** An id that the same parts always give again. */
export function derivedId<Prefix extends string>(
  prefix: Prefix,
  ...parts: (string | Buffer)[]
): `${Prefix}_${string}` {
  return `${prefix}_${base32(digestOf(parts).subarray(0, 26))}`;
}

function digestOf(parts: (string | Buffer)[]): Buffer {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part).update('\0');
  return hash.digest();
}

export const TENANT_ID = /^[A-Za-z0-9][\w.@:|+=~-]{0,127}$/;
