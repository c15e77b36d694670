import type { EventType } from '#directory';
import { downgradeOnce } from '#events';
import { Sandbox } from '#transforms';
import {
  formatDuration,
  parseJson,
  Refusal,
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
async function checkDefinition(schema: JsonObject, example: Json): Promise<FieldError[]> {
  const errors = await thread.ask(stringifyJson([schema, example]));
  const message = `Compiling it takes more than the limit of ${formatDuration(LIMIT_MS)}, or too much memory. Simplify it.`;
  return errors === 'too costly' ? [{ field: 'schema', message }] : errors;
}

type Definition = Partial<Pick<EventType, 'schema' | 'example' | 'versions'>>;

/** The example is of the newest version. It is taken down through the others, and held against each one's schema. */
export async function checkType(
  { schema = null, example = null, versions }: Definition,
  sandbox: Sandbox,
): Promise<FieldError[]> {
  const errors = schema ? await checkDefinition(schema, example) : [];
  let data: Buffer | undefined = example === null ? undefined : Buffer.from(stringifyJson(example));
  for (const [place, version] of [...(versions ?? []).entries()].reverse()) {
    const isNewest = place === versions!.length - 1;
    const faults = version.schema ? await checkDefinition(version.schema, data ? parseJson(data) : null) : [];
    for (const { field, message } of faults) {
      if (field.startsWith('schema')) errors.push({ field: `versions[${place}].${field}`, message });
      else if (isNewest) errors.push({ field, message });
      else
        errors.push({
          field: `versions[${place + 1}].downgrade`,
          message: `Its result breaks the schema of version ${JSON.stringify(version.dataVersion)}. ${field}: ${message}`,
        });
    }
    const older = await downgradeOnce(sandbox, 'the catalog', version, data);
    if (Buffer.isBuffer(older)) data &&= older;
    else if (older.isBusy) throw new Refusal('unavailable', 'unavailable', older.failure);
    else return [...errors, { field: `versions[${place}].downgrade`, message: older.failure }];
  }
  return errors;
}
