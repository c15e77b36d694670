export { canonicalNumber, compareNumbers, ExactNumber, isJsonNumber } from './numbers.js';
export { parseJson } from './parse.js';
export { scan as checkJson, splitJson, startsAsArray } from './split.js';
export { compactJson, stringifyJson } from './stringify.js';
export { isJsonObject, JsonError, type Json, type JsonObject } from './values.js';
