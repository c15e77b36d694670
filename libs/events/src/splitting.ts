import { JsonError, Refusal, splitJson } from '#values';

/** Splits JSON into its top-level parts, or refuses it. `wrappers` is how many levels enclose an event's data. */
export function splitOrRefuse(
  bytes: Buffer,
  maxDepth: number,
  wrappers: number,
  maxItems = 0,
  keeps?: (name: string) => boolean,
): ReturnType<typeof splitJson> {
  try {
    return splitJson(bytes, maxDepth + wrappers, maxItems, keeps);
  } catch (error) {
    throw error instanceof JsonError ? jsonRefusal(error, maxDepth) : error;
  }
}

export function jsonRefusal(error: JsonError, maxDepth: number): Refusal {
  return error.reason === 'depth'
    ? new Refusal('invalid', 'nested_too_deeply', `The JSON is nested past the limit of ${maxDepth} levels.`)
    : new Refusal('invalid', 'invalid_json', error.message);
}
