import { typePatternProblem } from '#filter';
import type { Settings } from '#settings';
import { invisibleProblem, textProblem } from '#values';
import { isTimestamp, readTimestamp, readTimeObject, timestampProblem } from './timestamps.js';

export interface EventLimits extends Pick<Settings, 'maxEventBytes' | 'maxJsonDepth' | 'maxNameLength'> {
  /** A gateway has taken the event already, perhaps one of a release with fewer rules. */
  isAccepted?: boolean;
}

export const ATTRIBUTES = [
  'id',
  'type',
  'tenant',
  'key',
  'module',
  'timestamp',
  'subject',
  'dataVersion',
  'deliverAt',
] as const;

export const isTime = (name: string): boolean => name === 'timestamp' || name === 'deliverAt';
export type Attribute = (typeof ATTRIBUTES)[number];

/** A time in RFC 3339 if it can be read, and else as given. */
export function timeValue(raw: Buffer | undefined): string | null | undefined {
  const text = attributeValue(raw);
  if (text === null || text === '') return text;
  const given = text ?? raw!.toString();
  return (text === undefined ? readTimeObject(given) : undefined) ?? readTimestamp(given) ?? given;
}

/** The text of a string or the digits of a whole number; null when absent; undefined for anything else. */
export function attributeValue(raw: Buffer | undefined): string | null | undefined {
  const json = raw?.toString() ?? 'null';
  if (json.startsWith('"')) return json.includes('\\') ? (JSON.parse(json) as string) : json.slice(1, -1);
  if (json === 'null') return null;
  return /^-?\d+$/.test(json) ? json : undefined;
}

export function attributeProblem(name: Attribute, value: string, limits: EventLimits): string | undefined {
  if (value === '') return 'Must not be empty.';
  if (isTime(name) && !isTimestamp(value)) return timestampProblem(value);
  if (name === 'type' && value.includes('*')) return 'Must be one name: "*" is for subscriptions.';
  const problem = textProblem(value, limits.maxNameLength);
  if (problem !== undefined || name !== 'type') return problem;
  return (limits.isAccepted ? undefined : invisibleProblem(value)) ?? typePatternProblem(value);
}

export function jsonString(text: string): Buffer {
  return Buffer.from(JSON.stringify(text));
}
