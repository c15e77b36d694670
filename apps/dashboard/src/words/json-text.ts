import { indentedJson, stringifyJson } from '#values';

/** A value as the text of an editor. Null is blank. */
export function editable(value: unknown): string {
  return value === null || value === undefined ? '' : indentedJson(stringifyJson(value));
}

/** The API ends an event with its data, as published. No attribute before it can hold an unescaped quote. */
export function dataTextOf(eventJson: string): string {
  const mark = ',"data":';
  return eventJson.slice(eventJson.indexOf(mark) + mark.length, -1);
}
