import { closest } from 'fastest-levenshtein';
import { described, isJsonObject, object, oneOf, type FieldError } from '#values';
import type { Destination, DestinationField, OwnKafka } from './kind.js';
import { KINDS } from './kinds.js';

type Fields = Record<string, DestinationField>;
type Given = Record<string, unknown>;

function schemaOf(fields: Fields, type?: string): object {
  const entries = Object.entries(fields);
  const properties = entries.map(([name, { rule, members, about, example }]): [string, object] => [
    name,
    { ...(members ? schemaOf(members) : rule!.schema), description: about, examples: example && [example] },
  ]);
  return {
    type: 'object',
    additionalProperties: false,
    required: [
      ...(type ? ['type'] : []),
      ...entries.flatMap(([name, { required }]) => (required ? name : [])),
    ],
    properties: { ...(type && { type: { const: type } }), ...Object.fromEntries(properties) },
  };
}

/** It checks only for an object. `readDestination` names each bad field in it. */
export const destinationRule = described(
  { anyOf: Object.entries(KINDS).map(([type, { fields }]) => schemaOf(fields, type)) },
  object(),
);

function readFields(fields: Fields, given: Given, path: string, errors: FieldError[]): Given {
  const names = Object.keys(fields);
  for (const name of Object.keys(given)
    .filter((one) => !names.includes(one))
    .slice(0, 10)) {
    const shown = name.slice(0, 100);
    const remedy = names.length > 0 ? `Did you mean "${closest(shown, names)}"?` : 'Remove it.';
    errors.push({ field: path + shown, message: `Is not known for this type. ${remedy}` });
  }
  const read: Given = {};
  for (const [name, { rule = object(), members, required, secret }] of Object.entries(fields)) {
    const own = given[name] ?? undefined;
    // Pasted values often bring a space or a line break. A secret's are for its own rule to judge.
    const plain = typeof own === 'string' && !secret ? own.trim() : own;
    if (!required && (plain === undefined || plain === '')) continue;
    const value = rule.read ? rule.read(plain) : plain;
    const message = value === undefined ? `Is required. ${rule(value)}` : rule(value);
    if (message) errors.push({ field: path + name, message });
    else
      read[name] =
        members && isJsonObject(value) ? readFields(members, value, `${path}${name}.`, errors) : value;
  }
  return read;
}

/** A destination as it is stored, with its secrets still in the clear, or what is wrong with it. */
export function readDestination(
  { type, ...given }: Given,
  own: Pick<OwnKafka, 'topics' | 'brokers' | 'isRead'>,
): Destination | FieldError[] {
  const message = oneOf(Object.keys(KINDS))(type);
  if (message) return [{ field: 'destination.type', message }];
  const kind = KINDS[type as string]!;
  const errors: FieldError[] = [];
  const fields = { type: type as string, ...readFields(kind.fields, given, '', errors) };
  const destination = (errors.length === 0 && kind.read?.(fields)) || fields;
  if (errors.length === 0) errors.push(...(kind.errors?.(destination, own) ?? []));
  return errors.length === 0
    ? destination
    : errors.map((one) => ({ ...one, field: `destination.${one.field}` }));
}
