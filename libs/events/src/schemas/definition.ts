import { stringifyJson, type FieldError, type Json, type JsonObject } from '#values';
import { remainingGap } from './ajv-gaps.js';
import { compileSchema, faultAt, faultInSchema, type Check } from './compiling.js';
import { drafted } from './drafts.js';

const LIMIT_MS = 2000;

function compiled(document: JsonObject): Check | FieldError {
  try {
    const fault = faultInSchema(document);
    const gap = remainingGap(drafted(document).schema);
    if (!fault) return gap ? { field: 'schema', message: gap } : compileSchema(document);
    const { field, message } = faultAt('schema', fault);
    return { field, message: `${message}, to be valid JSON Schema.` };
  } catch (error) {
    return {
      field: 'schema',
      message: `Cannot be used: ${(error as Error).message.slice(0, 500)}. Mend the schema.`,
    };
  }
}

/** Why an event type may not be saved with this schema and example. */
export function definitionErrors(schema: JsonObject, example: Json): FieldError[] {
  const check = compiled(schema);
  if (typeof check !== 'function') return [check];
  const fault = check(stringifyJson(example), LIMIT_MS);
  if (fault === 'too costly') {
    return [
      {
        field: 'schema',
        message: 'A check against it does not end. Look for a $ref to itself, or a pattern that backtracks.',
      },
    ];
  }
  if (example === null || !fault) return [];
  const { field, message } = faultAt('example', fault);
  return [{ field, message: `${message}, says the schema. Mend the example, or the schema.` }];
}
