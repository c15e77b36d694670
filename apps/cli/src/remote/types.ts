import { compile, type JSONSchema } from 'json-schema-to-typescript';
import type { EventType } from '#client';
import { forEachSchema } from '#events';
import { versionFor } from '#filter';
import { parseJson, stringifyJson, type JsonObject } from '#values';
import type { Session } from './session.js';

interface TypesOptions {
  module: string;
  subscription?: string;
}

const OPTIONS = {
  bannerComment: '',
  // Or a misspelt field would pass as a further one.
  additionalProperties: false,
  $refOptions: { resolve: { external: false } },
  style: { singleQuote: true, printWidth: 110 },
};

const comment = (text: string): string => `/** ${text.replaceAll('*/', '* /').replace(/\s+/g, ' ')} */`;

/** Its declarations, of which `Data` is the whole. */
async function declarationsOf(schema: object): Promise<string> {
  const copy = parseJson(stringifyJson(schema)) as JsonObject;
  forEachSchema(copy, (each) => {
    // The compiler would write these two as code.
    delete each.tsType;
    delete each.tsEnumNames;
    if (each.nullable === true && typeof each.type === 'string') each.type = [each.type, 'null'];
    if (each.type === 'object' && !each.properties) each.additionalProperties ??= true;
  });
  return compile({ ...(JSON.parse(stringifyJson(copy)) as JSONSchema), title: 'Data' }, 'Data', OPTIONS);
}

function namespaceOf(type: string, taken: Set<string>): string {
  const words = type.match(/[a-z\d]+/gi) ?? [];
  let name = words
    .map((word) => word[0]!.toUpperCase() + word.slice(1))
    .join('')
    .replace(/^(?![A-Z])/, 'Event');
  while (taken.has(name)) name += '_';
  taken.add(name);
  return name;
}

/** Prints a TypeScript file that makes the client know the catalog. */
export async function printTypes(
  session: Session,
  { module, subscription: id }: TypesOptions,
): Promise<void> {
  const client = await session.client();
  const subscription =
    id && (await client.call('getSubscription', { tenant: (await session.inTenant()).tenant, id }));
  const types: EventType[] = [];
  for await (const type of client.list('listEventTypes', {})) types.push(type);
  if (types.length === 0) session.output.note('The catalog is empty, so the client goes on taking any type.');

  const [namespaces, members, taken] = [[] as string[], [] as string[], new Set(['EventTypes', 'Catalog'])];
  for (const type of types.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const { name, description, status, versions } = type;
    const place = versions?.length && subscription ? versionFor(type, subscription) : -1;
    const isOlder = place >= 0 && place < versions!.length - 1;
    const schema = isOlder ? versions![place]!.schema : (type.schema ?? versions?.at(-1)?.schema);
    const declarations =
      schema &&
      (await declarationsOf(schema).catch(
        (error: Error) => void session.output.note(`${name} is typed as unknown: ${error.message}`),
      ));
    const namespace = declarations && namespaceOf(name, taken);
    if (declarations)
      namespaces.push(
        `export declare namespace ${namespace} {\n${declarations.trimEnd().replace(/^(?=.)/gm, '  ')}\n}\n`,
      );
    const about = [description, status === 'deprecated' && '@deprecated'].filter(Boolean).join(' ');
    if (about) members.push(`  ${comment(about)}`);
    members.push(`  ${JSON.stringify(name)}: ${namespace ? `${namespace}.Data` : 'unknown'};`);
  }
  const from = JSON.stringify(module);
  console.log(
    [
      `// Printed by "hookyard types". Do not edit.\n/* eslint-disable */\nimport type {} from ${from};\n`,
      ...namespaces,
      `export interface EventTypes {\n${members.join('\n')}\n}\n`,
      `declare module ${from} {\n  interface Catalog extends EventTypes {}\n}`,
    ].join('\n'),
  );
}
