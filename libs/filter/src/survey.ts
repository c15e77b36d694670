import { isJsonObject, type Json, type Steps } from '#values';
import { costOf, isNegative, type Condition, type Path } from './conditions.js';
import { Field, MISSING } from './field.js';
import { cheapFirst, rootOf, toPredicate, type FilterSubject } from './matching.js';

/** An element up to this size, in about the bytes of its JSON, is walked anew for each condition. */
const SMALL_ELEMENT = 512;
/** Cost times size, up to which work is done in one step. It takes under a millisecond. */
export const ONE_STEP = 50_000;

/** Stops counting once it is past `most`, which also bounds the recursion. */
function sizeOf(value: Json, most: number): number {
  if (typeof value === 'string') return 2 + value.length;
  const items = Array.isArray(value) ? value : isJsonObject(value) ? Object.values(value) : [];
  let size = 2;
  for (let index = 0; index < items.length && size <= most; index++)
    size += sizeOf(items[index]!, most - size);
  return size;
}

function asSubject(data: Json): FilterSubject {
  return { key: undefined, module: undefined, data };
}

interface Elements {
  small: Json[];
  /** Of the largest of those. */
  size: number;
  large: Survey[];
  /** The small ones, as if they were one value. */
  together: Survey;
}

/** One event, as all of a tenant's filters look at it. Each path is walked once, and all work goes in steps. */
export class Survey {
  readonly #roots: Partial<Record<Path['root'], Field>> = {};
  #elements?: Map<Field, Elements>;

  /** `size` is that of the data's JSON, if it is known. */
  constructor(
    readonly subject: FilterSubject,
    readonly size = Infinity,
  ) {}

  /** `values` may still be added to. */
  static ofAll(values: Json[]): Survey {
    const survey = new Survey(asSubject(null));
    survey.#roots.data = new Field(values);
    return survey;
  }

  *fieldAt({ root, parent, names }: Path): Steps<Field> {
    let field = parent ? yield* this.fieldAt(parent) : this.#root(root);
    for (let index = 0; index < names.length && field !== MISSING; index++)
      field = yield* field.member(names[index]!);
    return field;
  }

  *holds(condition: Condition): Steps<boolean> {
    if ('parts' in condition) {
      const decisive = condition.operator === '$or';
      for (const part of cheapFirst(condition.parts))
        if ((yield* this.holds(part)) === decisive) return decisive;
      return !decisive;
    }
    if (condition.operator === '$not') return !(yield* this.holds(condition.inner));
    const field = yield* this.fieldAt(condition.path);
    yield;
    if ('inner' in condition) return yield* this.#someElement(field, condition.inner);
    if (condition.operator === '$exists') return field.values.length > 0 === condition.operand;
    return (
      (yield* field.passes(condition)) !== (condition.operator === '$ne' || condition.operator === '$nin')
    );
  }

  #root(root: Path['root']): Field {
    if (this.#roots[root]) return this.#roots[root];
    const value = rootOf(this.subject, root);
    return (this.#roots[root] = value === undefined ? MISSING : new Field([value]));
  }

  /** False only if the condition holds for none of the values that this survey takes together. */
  *#mayHoldForOne(condition: Condition): Steps<boolean> {
    if (!('parts' in condition)) return isNegative(condition) || (yield* this.holds(condition));
    const decisive = condition.operator === '$or';
    for (const part of condition.parts) if ((yield* this.#mayHoldForOne(part)) === decisive) return decisive;
    return !decisive;
  }

  *#someElement(field: Field, inner: Condition): Steps<boolean> {
    const known = (this.#elements ??= new Map<Field, Elements>());
    if (!known.has(field)) known.set(field, yield* elementsOf(field));
    const { small, size, large, together } = known.get(field)!;
    for (const survey of large) if (yield* survey.holds(inner)) return true;
    if (small.length === 0 || !(yield* together.#mayHoldForOne(inner))) return false;
    const eachStep = Math.floor(ONE_STEP / (costOf(inner) * size));
    if (eachStep === 0) {
      for (const element of small) if (yield* new Survey(asSubject(element)).holds(inner)) return true;
      return false;
    }
    const passes = toPredicate(inner);
    for (let from = 0; from < small.length; from += eachStep) {
      if (small.slice(from, from + eachStep).some((element) => passes(asSubject(element)))) return true;
      yield;
    }
    return false;
  }
}

function* elementsOf(field: Field): Steps<Elements> {
  const small: Json[] = [];
  const elements: Elements = { small, size: 0, large: [], together: Survey.ofAll(small) };
  let unpaused = 0;
  for (const value of field.values) {
    for (const element of Array.isArray(value) ? value : []) {
      const size = sizeOf(element, SMALL_ELEMENT);
      if (size > SMALL_ELEMENT) elements.large.push(new Survey(asSubject(element)));
      else {
        elements.small.push(element);
        elements.size = Math.max(elements.size, size);
      }
      unpaused += size;
      if (unpaused < ONE_STEP) continue;
      unpaused = 0;
      yield;
    }
  }
  return elements;
}
