import { compileFilter, Survey } from '#filter';
import { isJson, isJsonObject, parseJson, type Json, type JsonObject, type Steps } from '#values';
import type { Contents } from './contents.js';
import { snakeCase } from './placeholders.js';

export type RecordFilter = (contents: Contents, key: string | undefined) => Steps<boolean>;

/** The paths of a filter, as a tree. */
type Reach = Map<string, Reach>;

/** Along those paths, a string that holds JSON is that JSON, and `order_id` is also `orderId`, as in a map. */
function asMapped(given: Json, reach: Reach, unquotes: boolean): Json {
  if (reach.size === 0) return given;
  const holdsJson =
    unquotes && typeof given === 'string' && /^\s*[[{]/.test(given) && isJson(Buffer.from(given));
  const value = holdsJson ? parseJson(given) : given;
  if (Array.isArray(value)) return value.map((item) => asMapped(item, reach, unquotes));
  if (!isJsonObject(value)) return value;
  const reached = [...reach].flatMap(([name, further]): [string, Json][] => {
    const own = [name, snakeCase(name)].find((spelling) => Object.hasOwn(value, spelling));
    return own === undefined ? [] : [[name, asMapped(value[own]!, further, unquotes)]];
  });
  return { ...value, ...Object.fromEntries(reached) };
}

export function compileRecordFilter(given: JsonObject): RecordFilter {
  const filter = compileFilter(given);
  const reach: Reach = new Map();
  for (const path of filter.paths())
    path.reduce((node, name) => node.get(name) ?? node.set(name, new Map()).get(name)!, reach);
  return ({ value, unquotes }, key) => {
    const data = asMapped(parseJson(value), reach, unquotes);
    return filter.matches(new Survey({ key, module: undefined, data }, value.length));
  };
}
