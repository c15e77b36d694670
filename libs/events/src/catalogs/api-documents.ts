/* The event types in AsyncAPI and OpenAPI documents, as entries of Hookyard's own catalog format. */
import { isJsonObject, type Json, type JsonObject } from '#values';
import { assertFewTypes } from './budget.js';
import { payloadOf, type Payload } from './payloads.js';
import { objectIn, BadReference, child, lastStep, type Located, type References } from './references.js';

export interface Findings {
  /** Each with its place in the document. */
  entries: [place: string, entry: Json][];
  errors: [place: string, message: string][];
  notes: string[];
}

/** Marks a payload as an event's data, however much it looks like an envelope. */
export const IS_DATA = 'x-hookyard-data';

const LONGEST_DESCRIPTION = 2000;

const textIn = (...values: (Json | undefined)[]): string | undefined =>
  values.find((value): value is string => typeof value === 'string' && value.trim() !== '')?.trim();

interface Described {
  name: string | undefined;
  /** The message or the operation. */
  about: JsonObject;
  category: string | undefined;
  schema: Located | undefined;
  example: Json | undefined;
  payload: Payload | undefined;
}

/** A catalog's schema is of an event's data, where the document's may be of a whole webhook. */
async function entryOf(
  { name, about, category, schema, example, payload }: Described,
  refs: References,
): Promise<JsonObject> {
  const data = payload?.data;
  if (data) [schema, example] = [data, isJsonObject(example) ? example.data : undefined];

  const bundled = schema && (await refs.bundle(schema));
  const description = textIn(about.description, about.summary, about.title);
  const fields = {
    name,
    description:
      description &&
      [...description.slice(0, 2 * LONGEST_DESCRIPTION)].slice(0, LONGEST_DESCRIPTION).join(''),
    category,
    status: about['x-status'] ?? (about.deprecated === true ? 'deprecated' : undefined),
    schema: bundled === true ? undefined : bundled,
    example,
  };
  refs.budget.textOf([example ?? null, description ?? null, name ?? null, category ?? null]);
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as JsonObject;
}

async function at(place: string, found: Findings, read: () => Promise<unknown>): Promise<void> {
  assertFewTypes(found.entries.length + found.errors.length);
  try {
    await read();
  } catch (error) {
    if (!(error instanceof BadReference)) throw error;
    found.errors.push([place, error.message]);
  }
}

async function fromMessage(
  message: Located,
  fallback: string | undefined,
  refs: References,
  found: Findings,
): Promise<JsonObject> {
  const traits = await Promise.all(
    refs.children(child(message, 'traits')).map(([, trait]) => refs.follow(trait)),
  );
  const about = [...traits, message].reduce<JsonObject>(
    (merged, each) => ({ ...merged, ...objectIn(each) }),
    {},
  );
  const name = textIn(about.name, about.messageId, fallback);
  let schema: Located | undefined = child(message, 'payload');
  const payload = await refs.follow(schema);
  const format = textIn(objectIn(payload).schemaFormat, about.schemaFormat);
  if (objectIn(payload).schemaFormat) schema = child(payload, 'schema');
  if (format && !/asyncapi|openapi|schema\+/i.test(format)) {
    found.notes.push(
      `${name} has no schema here, since its payload is described in ${format.slice(0, 100)}.`,
    );
    schema = undefined;
  }
  const tag = await refs.follow(child(child({ ...message, value: about }, 'tags'), 0));
  const [example] = Array.isArray(about.examples) ? about.examples : [];
  const described = {
    about,
    category: textIn(objectIn(tag).name),
    example: isJsonObject(example) ? example.payload : undefined,
  };
  if (schema?.value === undefined) schema = undefined;
  const told = schema && !about[IS_DATA] ? await payloadOf(schema, name, refs) : undefined;
  return entryOf({ ...described, name: (told?.data && told.type) ?? name, schema, payload: told }, refs);
}

/** Every message of every channel, in whichever direction, and those among the components. */
export async function readAsyncApi(refs: References, found: Findings): Promise<void> {
  const seen = new Set<string>();
  const add = async (given: Located, fallback: string | undefined): Promise<void> => {
    const message = await refs.follow(given);
    if (message.value === undefined || seen.has(`${message.file}#${message.pointer}`)) return;
    seen.add(`${message.file}#${message.pointer}`);
    const { oneOf } = objectIn(message);
    if (Array.isArray(oneOf)) assertFewTypes(oneOf.length);
    const choices = refs.children(child(message, 'oneOf'));
    for (const [, choice] of choices) await at(choice.pointer, found, () => add(choice, undefined));
    const key = message === given ? fallback : lastStep(message.pointer) || fallback;
    if (choices.length === 0)
      found.entries.push([message.pointer || given.pointer, await fromMessage(message, key, refs, found)]);
  };
  for (const [name, given] of refs.children(child(refs.root, 'channels'))) {
    await at(given.pointer, found, async () => {
      const channel = await refs.follow(given);
      const ofVersion2 = ['subscribe', 'publish'].map(
        (way) => [name, child(child(channel, way), 'message')] as const,
      );
      for (const [key, message] of [...ofVersion2, ...refs.children(child(channel, 'messages'))])
        await at(message.pointer, found, () => add(message, key));
    });
  }
  for (const [key, message] of refs.children(child(child(refs.root, 'components'), 'messages')))
    await at(message.pointer, found, () => add(message, key));
}

export async function readOpenApi(refs: References, found: Findings): Promise<void> {
  const labels = new Map<JsonObject, string>();
  for (const [key, given] of ['webhooks', 'x-webhooks'].flatMap((key) =>
    refs.children(child(refs.root, key)),
  )) {
    await at(given.pointer, found, async () => {
      const item = await refs.follow(given);
      const operation =
        ['post', 'put', 'patch', 'get', 'delete']
          .map((method) => child(item, method))
          .find(({ value }) => value) ?? item;
      const contents = refs.children(child(await refs.follow(child(operation, 'requestBody')), 'content'));
      const [, media] = contents.find(([type]) => /json/i.test(type)) ??
        contents[0] ?? ['', child(operation, 'none')];
      const [named] = refs.children(child(media, 'examples'));
      const example = objectIn(media).example ?? (named && objectIn(await refs.follow(named[1])).value);
      const about = { ...objectIn(item), ...objectIn(operation) };
      const category = textIn(Array.isArray(about.tags) ? about.tags[0] : undefined);
      const schema = objectIn(media).schema === undefined ? undefined : child(media, 'schema');
      // Some documents spell their webhooks as paths.
      const label = key.replace(/^\/+/, '');
      const payload = schema && !about[IS_DATA] ? await payloadOf(schema, label, refs) : undefined;
      const entry = await entryOf(
        { name: payload?.type ?? label, about, category, example, schema, payload },
        refs,
      );
      found.entries.push([given.pointer, entry]);
      labels.set(entry, label);
    });
  }
  // A name that several share is that of their kind, or was copied by mistake.
  const uses = new Map<Json | undefined, number>();
  for (const { name } of labels.keys()) uses.set(name, (uses.get(name) ?? 0) + 1);
  for (const [entry, label] of labels) if (uses.get(entry.name)! > 1) entry.name = label;
}
