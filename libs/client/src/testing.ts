import { Validator, type Schema, type SchemaDraft } from '@cfworker/json-schema';
import { Hookyard } from './client.js';
import { INSERT_EVENTS, type Transaction } from './outbox.js';
import { encodeEvent, type OutgoingEvent } from './outgoing-events.js';
import { HookyardError } from './transport.js';

/** As it would have reached Hookyard, so its data has been through JSON. */
export type PublishedEvent = OutgoingEvent & {
  id: string;
  tenant?: string;
  tenants?: string[];
  labels?: Record<string, string>;
};

/** What `hookyard catalog export` prints, or a catalog file of Hookyard's own. */
export type CatalogFile =
  | { components: { messages: Record<string, { name: string; payload?: object }> } }
  | { eventTypes: { name: string; schema?: object | null }[] };

const DRAFTS: [RegExp, SchemaDraft][] = [
  [/draft-04/, '4'],
  [/draft-0[67]/, '7'],
  [/2019-09/, '2019-09'],
];

/** A copy that the validator reads as Hookyard does. `pointer` is where the schema stood in its document. */
function validatorOf(schema: object, pointer?: string): Validator {
  const copy = JSON.parse(
    JSON.stringify(schema),
    (key, value: (Schema & { nullable?: unknown }) | string | null) => {
      if (key === '$ref' && typeof value === 'string' && pointer) return value.replace(pointer, '#');
      const isNullable =
        typeof value === 'object' && value?.nullable === true && typeof value.type === 'string';
      return isNullable
        ? {
            ...value,
            type: [value.type, 'null'],
            ...(value.enum && { enum: [...(value.enum as unknown[]), null] }),
          }
        : value;
    },
  ) as Schema;
  return new Validator(copy, DRAFTS.find(([name]) => name.test(copy.$schema ?? ''))?.[1] ?? '2020-12');
}

/** By lower-cased name. A type without a schema has null. */
function checksIn(catalog: CatalogFile): Map<string, (() => Validator) | null> {
  if ('eventTypes' in catalog)
    return new Map(
      catalog.eventTypes.map(({ name, schema }) => [
        name.toLowerCase(),
        schema ? () => validatorOf(schema) : null,
      ]),
    );
  if (!catalog.components?.messages)
    throw new TypeError('The catalog must be what "hookyard catalog export" prints, parsed.');
  return new Map(
    Object.entries(catalog.components.messages).map(([key, { name, payload }]) => {
      const inner =
        payload && 'schemaFormat' in payload ? (payload as { schema?: object }).schema : undefined;
      const pointer = `#/components/messages/${key}/payload${inner ? '/schema' : ''}`;
      return [name.toLowerCase(), payload ? () => validatorOf(inner ?? payload, pointer) : null];
    }),
  );
}

function refusal(field: string, message: string): HookyardError {
  return new HookyardError(`${field}: ${message}`, 400, 'invalid_request', [{ field, message }]);
}

/** Stands in for the client in unit tests. It reaches no network, and records what is published. */
export class FakeHookyard extends Hookyard {
  /** Oldest first. */
  readonly published: PublishedEvent[] = [];
  readonly #checks: ReturnType<typeof checksIn> | undefined;

  /** For `publishIn`. Other statements give no rows. */
  readonly transaction: Transaction = {
    query: (text, values) =>
      new Promise((resolve) => resolve(text === INSERT_EVENTS ? this.#record(values![0] as string[]) : [])),
  };

  /** With a catalog, it refuses a type that is not in it, and data that breaks the type's schema. */
  constructor({ catalog }: { catalog?: CatalogFile } = {}) {
    super({ url: 'http://hookyard.invalid', key: 'fake' });
    this.#checks = catalog && checksIn(catalog);
    this.events.publish = (to, events) =>
      new Promise((resolve) => {
        const audience = typeof to === 'string' ? { tenant: to } : to;
        resolve(this.#record([events].flat().map((event) => encodeEvent({ ...event, ...audience }).json)));
      });
  }

  override call(name: string): Promise<never> {
    return Promise.reject(new Error(`FakeHookyard only publishes. Mock the method that calls ${name}.`));
  }

  /** All or none. */
  #record(texts: string[]): string[] {
    const events = texts.map((text) => JSON.parse(text) as PublishedEvent);
    for (const event of events) this.#check(event);
    this.published.push(...events);
    return events.map(({ id }) => id);
  }

  #check({ type, data }: PublishedEvent): void {
    if (typeof type !== 'string' || !/^[^\s*]+$/.test(type))
      throw refusal('type', 'Must be a name such as "order.shipped".');
    const validator = this.#checks?.get(type.toLowerCase());
    if (this.#checks && validator === undefined)
      throw refusal('type', `${JSON.stringify(type)} is not in the catalog.`);
    const { instanceLocation, error } = validator?.().validate(data).errors.at(-1) ?? {};
    if (error) throw refusal(`data${instanceLocation!.slice(1).replaceAll('/', '.')}`, error);
  }
}
