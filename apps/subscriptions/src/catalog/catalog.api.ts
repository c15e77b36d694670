import { RpcApi, type Answer, type Ask, type CatalogApi } from '#contracts';
import type { EventType } from '#directory';
import { attributeProblem, type CatalogEntry } from '#events';
import { Settings } from '#settings';
import { Sandbox } from '#transforms';
import {
  formatDuration,
  invalidField,
  invalidFields,
  notFound,
  Refusal,
  SECOND,
  stringifyJson,
  type FieldError,
} from '#values';
import { EventStore } from '../event-store/event-store.js';
import type { UnitOfWork } from '../event-store/unit-of-work.js';
import { checkType } from './definitions.js';
import { eventTypeAggregate, putEventType } from './event-type.js';

/** No more are shown. */
const MOST_ERRORS = 100;
const CHECKING_MS = 30 * SECOND;

@RpcApi('catalog')
export class Catalog implements CatalogApi {
  constructor(
    private readonly store: EventStore,
    private readonly sandbox: Sandbox,
    private readonly settings: Settings,
  ) {}

  put({ name, fields, ...by }: Ask<CatalogApi['put']>): Answer<CatalogApi['put']> {
    const problem = attributeProblem('type', name, this.settings);
    if (problem !== undefined) throw invalidField('name', problem);
    return this.store.command(by, async (work) => {
      const stream = await work.load(eventTypeAggregate, name.toLowerCase(), by);
      const type = await stream.append(putEventType(stream.state, name, fields, work.now));
      // Judged as merged with what was stored. A refusal rolls the append back.
      const errors = await checkType(type!, this.sandbox);
      if (errors.length > 0) throw invalidFields(errors);
      return { created: stream.state === null, view: { ...type!, etag: stream.etag } };
    });
  }

  async putAll({ entries, errors, dryRun, actor }: Ask<CatalogApi['putAll']>): Answer<CatalogApi['putAll']> {
    // The slow checks are done before the command, which holds up every other.
    const passed = new Set<string>();
    await this.#check(entries, await this.store.states.all('type'), passed, errors);
    const putEach = async (work: UnitOfWork): Answer<CatalogApi['putAll']> => {
      await this.#check(entries, await work.states.all('type'), passed);
      const counts = { created: 0, updated: 0, unchanged: 0 };
      for (const { name, fields } of entries) {
        const stream = await work.load(eventTypeAggregate, name.toLowerCase());
        const events = putEventType(stream.state, name, fields, work.now);
        if (!dryRun) await stream.append(events);
        counts[!stream.state ? 'created' : events.length > 0 ? 'updated' : 'unchanged']++;
      }
      return counts;
    };
    return this.store.command({ actor }, putEach, { isLong: true });
  }

  /** Judges each entry as merged with what is stored. `passed` remembers the schemas and examples that fit. */
  async #check(
    entries: CatalogEntry[],
    stored: EventType[],
    passed: Set<string>,
    errors: FieldError[] = [],
  ): Promise<void> {
    const deadline = performance.now() + CHECKING_MS;
    const byName = new Map(stored.map((type) => [type.name.toLowerCase(), type]));
    for (const { name, fields } of entries) {
      const fail = ({ field, message }: FieldError): number =>
        errors.push({ field: `${name.slice(0, 255)}: ${field}`, message });
      const problem = attributeProblem('type', name, this.settings);
      if (problem !== undefined) fail({ field: 'name', message: problem });
      const { schema, example = null, versions } = { ...byName.get(name.toLowerCase()), ...fields };
      const both = stringifyJson([schema, example, versions]);
      if (!(schema ?? versions) || passed.has(both)) continue;
      const faults = await checkType({ schema, example, versions }, this.sandbox);
      if (faults.length === 0) passed.add(both);
      faults.forEach(fail);
      if (errors.length >= MOST_ERRORS || performance.now() > deadline) break;
    }
    if (errors.length > 0) throw invalidFields(errors);
    if (performance.now() > deadline) {
      const message = `Checking its schemas takes more than the limit of ${formatDuration(CHECKING_MS)}. Split it up.`;
      throw new Refusal('too_large', 'document_too_costly', message);
    }
  }

  async get({ name }: Ask<CatalogApi['get']>): Answer<CatalogApi['get']> {
    const { state: type, etag } = await this.store.states.tagged('type', name.toLowerCase());
    if (!type) throw notFound('event type', name);
    return { ...type, etag };
  }

  list(page: Ask<CatalogApi['list']>): Answer<CatalogApi['list']> {
    return this.store.states.page('type', {}, page, (type) => type);
  }

  delete({ name, ...by }: Ask<CatalogApi['delete']>): Promise<void> {
    return this.store.command(by, async (work) => {
      const stream = await work.load(eventTypeAggregate, name.toLowerCase(), by);
      if (!stream.state) throw notFound('event type', name);
      await stream.append([{ type: 'EventTypeRemoved', data: {} }]);
    });
  }
}
