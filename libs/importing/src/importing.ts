import type { LineOutcome } from '#contracts';
import { stringifyJson, type FieldError, type Json, type JsonObject } from '#values';
import { LINE_KINDS, type FileLine, type LineKind } from './lines.js';
import type { NewTenants } from './new-tenants.js';

export interface LineReport extends LineOutcome {
  line: number;
}

export type Counts = Record<LineOutcome['outcome'], number>;

/** Imports a batch, and gives each line's outcome. */
export type Send = (lines: JsonObject[], dryRun: boolean) => Promise<LineOutcome[]>;

/** A batch holds up every other change to the installation, so it stays small. */
const [BATCH_LINES, BATCH_BYTES] = [500, 512 * 1024];
export const LARGEST_LINE = 2 * 1024 * 1024;

export function countsOf(reports: LineOutcome[]): Counts {
  const counts = { created: 0, updated: 0, unchanged: 0, skipped: 0, failed: 0 };
  for (const { outcome } of reports) counts[outcome]++;
  return counts;
}

function textOf(value: Json | undefined): string | undefined {
  return value === undefined || value === null
    ? undefined
    : typeof value === 'string'
      ? value
      : stringifyJson(value);
}

/** What no two lines may share: by the field to blame, a text that stands for it. */
export function identitiesOf(fields: JsonObject): [field: string, identity: string][] {
  const { kind, tenant, url, module, destination, name, eventTypes, filter } = fields;
  const among = (...names: string[]): [string, string][] =>
    names.flatMap((name): [string, string][] => {
      const text = textOf(fields[name]);
      return text === undefined ? [] : [[name, kind === 'eventType' ? text.toLowerCase() : text]];
    });
  if (kind === 'tenant') return among('id');
  if (kind === 'key' || kind === 'operatorKey') return among('key', 'sha256');
  if (kind !== 'subscription') return among('name', 'topic');
  const ids = among('id', 'number', 'externalId');
  const own: [string, string][] =
    ids.length > 0
      ? ids
      : [['url', stringifyJson([url, module, destination && [destination, name], eventTypes, filter])]];
  return own.map(([field, text]) => [field, `${textOf(tenant)} ${text}`]);
}

/** Those that bring their number go first, so that none is given out before its owner has come. Parents go before their children. */
export function rankOf({ kind, number, id, parent }: JsonObject): number {
  const isLate =
    kind === 'tenant' ? !!parent : kind === 'subscription' && !/^\d+$/.test(textOf(number ?? id) ?? '');
  return 2 * LINE_KINDS.indexOf(kind as LineKind) + Number(isLate);
}

function failed(line: number, ...errors: FieldError[]): LineReport {
  return { line, outcome: 'failed', errors, notes: [] };
}

/** Puts a file's lines in an order in which each finds what it needs, and sends them in batches. */
export class Importing {
  /** How many of the lines have their report. */
  done = 0;
  readonly #seen = new Map<string, FileLine>();
  /** The lines of dialects, plans and tenants, by kind and name. */
  readonly #needed = new Map<string, FileLine & { isBad: boolean }>();

  constructor(
    private readonly send: Send,
    private readonly dryRun: boolean,
    /** Those to make. Each gets a report of its own, with the number of the first line that names it. */
    private readonly newTenants?: NewTenants,
  ) {}

  async *of(lines: FileLine[]): AsyncGenerator<LineReport[]> {
    const stages: FileLine[][] = [];
    for (const line of lines) (stages[rankOf(line.fields) + 2] ??= []).push(line);
    for (const stage of stages.filter(Boolean)) {
      let [batch, bytes]: [FileLine[], number] = [[], 0];
      for (const line of stage) {
        batch.push(line);
        bytes += stringifyJson(line.fields).length;
        if (batch.length < BATCH_LINES && bytes < BATCH_BYTES && line !== stage.at(-1)) continue;
        const reports = await this.#import(batch);
        this.done += batch.length;
        yield reports;
        [batch, bytes] = [[], 0];
      }
    }
  }

  async #import(batch: FileLine[]): Promise<LineReport[]> {
    const verdicts = new Map(batch.map((line) => [line, this.#verdictOn(line)]));
    const good = (): FileLine[] => batch.filter((line) => !verdicts.get(line));
    const tenants = await this.#tenantsFor(good(), verdicts);
    const outcomes = await this.#outcomesOf([...tenants, ...good()], this.dryRun);
    return [...tenants, ...batch].map((line) => {
      const report = verdicts.get(line) ?? { ...outcomes.get(line)!, line: line.line };
      const { kind, id, name } = line.fields;
      const own =
        kind === 'tenant'
          ? `tenant ${textOf(id)}`
          : kind === 'dialect' || kind === 'plan'
            ? `${kind} ${textOf(name)}`
            : undefined;
      if (own && !this.#needed.get(own)?.isBad)
        this.#needed.set(own, { ...line, isBad: report.outcome === 'failed' });
      return report;
    });
  }

  async #outcomesOf(lines: FileLine[], dryRun: boolean): Promise<Map<FileLine, LineOutcome>> {
    if (lines.length === 0) return new Map();
    // A dry run has stored nothing of the earlier batches.
    const earlier = this.dryRun ? [...new Set(lines.flatMap((line) => this.#needsOf(line)))] : [];
    earlier.sort((a, b) => rankOf(a.fields) - rankOf(b.fields));
    const outcomes = await this.send(
      [...earlier, ...lines].map(({ fields }) => fields),
      dryRun,
    );
    return new Map(lines.map((line, index) => [line, outcomes[earlier.length + index]!]));
  }

  /** Tries the lines dry, and gives the new tenants that one of them would fill. The others' lines get their verdict. */
  async #tenantsFor(lines: FileLine[], verdicts: Map<FileLine, LineReport | undefined>): Promise<FileLine[]> {
    const tenants = new Map<string, FileLine>();
    const tenantOf = new Map<FileLine, FileLine>();
    for (const line of lines) {
      const id = this.newTenants?.namedBy(line);
      if (id === undefined || this.#needed.has(`tenant ${id}`)) continue;
      if (!tenants.has(id)) tenants.set(id, { line: line.line, fields: { kind: 'tenant', id } });
      tenantOf.set(line, tenants.get(id)!);
    }
    if (tenants.size === 0) return [];
    const outcomes = await this.#outcomesOf([...tenants.values(), ...lines], true);
    const filled = new Set<FileLine>();
    for (const [line, tenant] of tenantOf) {
      const outcome = outcomes.get(line)!;
      const errors = outcomes.get(tenant)!.errors.map(({ message }) => ({ field: 'tenant', message }));
      if (errors.length > 0) verdicts.set(line, failed(line.line, ...errors));
      else if (['failed', 'skipped'].includes(outcome.outcome))
        verdicts.set(line, { ...outcome, line: line.line });
      else filled.add(tenant);
    }
    return [...filled];
  }

  #needsOf({ fields }: FileLine): (FileLine & { isBad: boolean })[] {
    const direct = ['tenant', 'dialect', 'plan', 'parent'].flatMap((field) => {
      const [kind, name] = [field === 'parent' ? 'tenant' : field, textOf(fields[field])];
      return (name !== undefined && this.#needed.get(`${kind} ${name}`)) || [];
    });
    return [
      ...direct,
      ...direct.flatMap((line) =>
        line.fields.kind === 'tenant' && line.fields.parent !== line.fields.id ? this.#needsOf(line) : [],
      ),
    ];
  }

  /** Undefined if the line is for the installation to judge. */
  #verdictOn(given: FileLine): LineReport | undefined {
    const { line, fields, errors } = given;
    if (errors) return failed(line, ...errors);
    if (!LINE_KINDS.includes(fields.kind as LineKind))
      return failed(line, { field: 'kind', message: `Must be one of ${LINE_KINDS.join(', ')}.` });
    const json = stringifyJson(fields);
    if (Buffer.byteLength(json) > LARGEST_LINE)
      return failed(line, {
        field: '',
        message: `Is larger than the limit of ${LARGEST_LINE} bytes. Shorten it.`,
      });
    const bad = this.#needsOf(given).find(({ isBad }) => isBad);
    if (bad)
      return failed(line, {
        field: bad.fields.kind as string,
        message: `Its line, ${bad.line}, is bad. Mend that one.`,
      });
    const twin = this.newTenants?.twinFor(given);
    if (twin !== undefined)
      return failed(line, {
        field: 'tenant',
        message: `Is nearly the same as the tenant ${JSON.stringify(twin)}. Spell both alike, or if they are two, create this one first.`,
      });
    const identities = identitiesOf(fields).map(
      ([field, text]) => [field, `${fields.kind as string} ${field} ${text}`] as const,
    );
    for (const [field, identity] of identities) {
      const first = this.#seen.get(identity);
      if (first && stringifyJson(first.fields) === json)
        return { line, outcome: 'unchanged', errors: [], notes: [`It repeats line ${first.line}.`] };
      if (first)
        return failed(line, {
          field,
          message: `Is the same as in line ${first.line}, which differs otherwise. Keep one of the two.`,
        });
    }
    for (const [, identity] of identities) this.#seen.set(identity, given);
    return undefined;
  }
}
