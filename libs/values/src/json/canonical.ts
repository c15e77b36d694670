import { canonicalNumber, isJsonNumber } from './numbers.js';
import { isJsonObject, type Json } from './values.js';

/** A text that two values share exactly when they are equal, however their members are ordered and their numbers written. */
export function canonicalJson(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join()}]`;
  if (!isJsonObject(value)) return isJsonNumber(value) ? canonicalNumber(value) : JSON.stringify(value);
  const members = Object.keys(value).sort();
  return `{${members.map((name) => `${JSON.stringify(name)}:${canonicalJson(value[name]!)}`).join()}}`;
}
