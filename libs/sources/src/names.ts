import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { textProblem } from '#values';

const LONGEST_IN_HEX = 31;

/** Any bytes as text that can be stored. What is not such text already becomes hex, or a digest if it is long. */
export function nameOf(bytes: Buffer, maxLength: number): string {
  const text = bytes.length <= 4 * maxLength ? bytes.toString() : undefined;
  if (text !== undefined && isUtf8(bytes) && textProblem(text, maxLength) === undefined) return text;
  if (bytes.length <= LONGEST_IN_HEX) return `0x${bytes.toString('hex')}`;
  return `sha256:${createHash('sha256').update(bytes).digest('base64url')}`;
}
