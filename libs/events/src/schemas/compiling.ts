import { createContext, Script } from 'node:vm';
import type { Ajv, ErrorObject, Options, SchemaObject } from 'ajv';
import formats from 'ajv-formats';
import { stringifyJson, type FieldError, type JsonObject } from '#values';
import { drafted, type Validator } from './drafts.js';
import { judgeNumbersAsWritten, parseForAjv } from './exact-numbers.js';
import { compilePattern } from './patterns.js';
import { checkUniqueItemsInOnePass } from './unique-items.js';

const OPTIONS: Options = {
  strict: false,
  logger: false,
  ownProperties: true,
  validateSchema: false,
  // Optimizing takes longer than all the rest of compiling, and only removes names that are not used.
  code: { optimize: false, regExp: Object.assign(compilePattern, { code: 'compilePattern' }) },
};

/** Keywords whose cost is not bounded by the sizes of the schema and the data. */
const UNBOUNDED = /"(?:pattern|patternProperties|format|uniqueItems|\$ref|\$dynamicRef|\$recursiveRef)":/;
/** Bytes of schema times bytes of data, below which a check without those keywords needs no watch. */
const SMALL_WORK = 10_000_000;

/** The first fault in the data, if any, or 'too costly' if the check ran out of time or stack. */
export type Verdict = ErrorObject | 'too costly' | undefined;
export type Check = (json: string, limitMs: number) => Verdict;

const watched = { context: createContext({ work: undefined }), script: new Script('work()') };

/** Only V8's own watchdog can stop a regular expression that is backtracking. It starts a thread for each call. */
function within(timeout: number, work: () => boolean): boolean {
  watched.context.work = work;
  try {
    return watched.script.runInContext(watched.context, { timeout }) as boolean;
  } finally {
    watched.context.work = undefined;
  }
}

const metaValidators = new Map<Validator, Ajv>();

/** How the schema breaks its draft's rules, if it does. Throws if it has no draft that is read here. */
export function faultInSchema(document: JsonObject): ErrorObject | undefined {
  const { schema, Validator } = drafted(document);
  const ajv = metaValidators.get(Validator) ?? new Validator(OPTIONS);
  metaValidators.set(Validator, ajv);
  return ajv.validateSchema(JSON.parse(stringifyJson(schema)) as SchemaObject) === true
    ? undefined
    : ajv.errors![0];
}

/** Throws if the schema cannot be compiled. Nothing is fetched: a $ref must lead into the schema itself. */
export function compileSchema(document: JsonObject): Check {
  const { schema, Validator, isRefAlone } = drafted(document);
  // One validator for each schema, so that two may have the same $id.
  const ajv = new Validator({ ...OPTIONS, ignoreKeywordsWithRef: isRefAlone }).removeKeyword('id');
  formats.default(ajv);
  judgeNumbersAsWritten(ajv);
  checkUniqueItemsInOnePass(ajv);
  const text = stringifyJson(schema);
  const validate = ajv.compile(parseForAjv(text) as SchemaObject);
  const unwatchedBytes = UNBOUNDED.test(text) ? 0 : SMALL_WORK / text.length;
  return (json, limitMs) => {
    try {
      const data = parseForAjv(json);
      const isValid = json.length < unwatchedBytes ? validate(data) : within(limitMs, () => validate(data));
      // The last error is the outermost: a failed anyOf comes after the errors of its branches.
      return isValid ? undefined : validate.errors!.at(-1);
    } catch {
      return 'too costly';
    }
  };
}

/** Names the place below `root`, as in `data.items[2].sku`, and says what is wrong there. */
export function faultAt(root: string, { instancePath, params, message }: ErrorObject): FieldError {
  const { missingProperty, additionalProperty, unevaluatedProperty, allowedValues } = params as Record<
    string,
    string | undefined
  >;
  const extra = additionalProperty ?? unevaluatedProperty;
  const steps = instancePath
    .split('/')
    .slice(1)
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
  const path = [...steps, missingProperty ?? extra ?? []]
    .flat()
    .map((step) => (/^\d+$/.test(step) ? `[${step}]` : `.${step}`));
  const field = (root + path.join('')).slice(0, 500).toWellFormed();
  if (missingProperty !== undefined) return { field, message: 'Is required' };
  if (extra !== undefined) return { field, message: 'Is not allowed' };
  if (allowedValues)
    return { field, message: `Must be one of ${JSON.stringify(allowedValues).slice(0, 500)}` };
  return { field, message: message!.replace('must', 'Must').replace('NOT', 'not').slice(0, 500) };
}
