export { canonicalJson } from './canonical.js';
export { indentedJson } from './indent.js';
export {
  canonicalNumber,
  compareNumbers,
  ExactNumber,
  isJsonNumber,
  isMultipleOf,
  readNumber,
} from './numbers.js';
export { mayHoldExactNumber, parseJson } from './parse.js';
export { isJson, scan as checkJson, splitJson, startsAsArray } from './split.js';
export { compactJson, stringifyJson } from './stringify.js';
export { isJsonObject, JsonError, type Json, type JsonObject } from './values.js';
