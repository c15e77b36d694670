import {
  formatDuration,
  SECOND,
  stringifyJson,
  Thread,
  type FieldError,
  type Json,
  type JsonObject,
} from '#values';

const LIMIT_MS = 10 * SECOND;
const thread = new Thread<string, FieldError[]>(new URL('definition-worker.js', import.meta.url), LIMIT_MS);

/** Why an event type may not be saved with this schema and example. A few bytes of either can take seconds to check. */
export async function checkDefinition(schema: JsonObject, example: Json): Promise<FieldError[]> {
  const errors = await thread.ask(stringifyJson([schema, example]));
  const message = `Compiling it takes more than the limit of ${formatDuration(LIMIT_MS)}, or too much memory. Simplify it.`;
  return errors === 'too costly' ? [{ field: 'schema', message }] : errors;
}
