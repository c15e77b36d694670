import { createHash, randomBytes } from 'node:crypto';

const TIME_LENGTH = 10;
const COUNTER_LENGTH = 3;
export const SORTABLE_LENGTH = 20;

function base32(bytes: Buffer): string {
  return Array.from(bytes, (byte) => (byte & 31).toString(32)).join('');
}

const processMark = base32(randomBytes(SORTABLE_LENGTH - TIME_LENGTH - COUNTER_LENGTH));
let lastTime = 0;
let counter = 0;

/** The text below which every sortable id made before `time` sorts. */
export function sortableFloor(time: number): string {
  return Math.max(0, Math.floor(time)).toString(32).padStart(TIME_LENGTH, '0');
}

/** Time, a counter and a mark of this process: unique, and rising within a process even if its clock is set back. */
export function sortableId(now: number): string {
  if (now > lastTime || ++counter === 32 ** COUNTER_LENGTH) {
    lastTime = Math.max(now, lastTime + 1);
    counter = 0;
  }
  return sortableFloor(lastTime) + counter.toString(32).padStart(COUNTER_LENGTH, '0') + processMark;
}

export function randomId<Prefix extends string>(prefix: Prefix): `${Prefix}_${string}` {
  return `${prefix}_${base32(randomBytes(SORTABLE_LENGTH))}`;
}

/** An id that the same parts always give again. */
export function derivedId<Prefix extends string>(
  prefix: Prefix,
  ...parts: (string | Buffer)[]
): `${Prefix}_${string}` {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part).update('\0');
  return `${prefix}_${base32(hash.digest().subarray(0, 26))}`;
}
