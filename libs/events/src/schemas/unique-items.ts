import { _, type Ajv, type CodeKeywordDefinition } from 'ajv';
import type { Json } from '#values';
import { exactOf, fingerprint } from './exact-numbers.js';

/** The last item that repeats an earlier one, and the nearest of those. */
function lastRepeat(items: unknown[]): { earlier: number; later: number } | undefined {
  const places = new Map<string, number>();
  let repeat;
  for (const [later, item] of (exactOf(items) as Json[]).entries()) {
    const key = fingerprint(item);
    const earlier = places.get(key);
    if (earlier !== undefined) repeat = { earlier, later };
    places.set(key, later);
  }
  return repeat;
}

/** Ajv compares every item with every other, and as doubles. This takes one pass. */
export function checkUniqueItemsInOnePass(ajv: Ajv): void {
  (ajv.getKeyword('uniqueItems') as CodeKeywordDefinition).code = (context) => {
    if (context.schema !== true) return;
    const { gen, data } = context;
    const repeat = gen.const('repeat', _`${gen.scopeValue('func', { ref: lastRepeat })}(${data})`);
    context.setParams({ i: _`${repeat}.later`, j: _`${repeat}.earlier` });
    context.fail(repeat);
  };
}
