import { ExactNumber } from './numbers.js';

export type Json = null | boolean | number | string | ExactNumber | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

export function isJsonObject(value: unknown): value is JsonObject {
  return (
    typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof ExactNumber)
  );
}

/** Text that cannot be read. It may hold secrets, so the message quotes one character of it at most. */
export class JsonError extends Error {
  constructor(
    readonly reason: 'syntax' | 'encoding' | 'depth',
    message: string,
  ) {
    super(message);
  }
}
