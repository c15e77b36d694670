import type { Ask, Difference, ImportLine, ImportsApi, LineOutcome, Reconciliation } from '#contracts';
import { SUBSCRIPTION_DEFAULTS, TENANT_DEFAULTS, type Kind, type Subscription } from '#directory';
import { derivedId, invalidField, invalidFields, Refusal, type FieldError } from '#values';
import { AGGREGATES } from '../aggregates.js';
import { EVENT_TYPE_DEFAULTS } from '../catalog/event-type.js';
import { assertUnused } from '../dialects/dialect.js';
import { usersOfDialect } from '../dialects/lookup.js';
import { differences } from '../event-store/aggregate.js';
import { UnitOfWork } from '../event-store/unit-of-work.js';
import { assertPlanUnused } from '../plans/plan.js';
import { remove, removeTenant } from '../removing.js';

/** The stream of each kind of line. What others depend on comes last, since this is the order of pruning. */
export const KINDS = {
  source: 'source',
  subscription: 'subscription',
  operatorKey: 'operatorKey',
  key: 'key',
  tenant: 'tenant',
  plan: 'plan',
  eventType: 'type',
  dialect: 'dialect',
} as const satisfies Record<ImportLine['kind'], Kind>;

type LineKind = keyof typeof KINDS;
type Extra = Difference & { id: string };

const LINE_KINDS = Object.keys(KINDS) as LineKind[];

/** They change along with others. */
const DERIVED = ['createdAt', 'updatedAt', 'activation', 'handshakeRound', 'skippedNumbers'];

function withNulls<Fields extends object>(fields: Fields, defaults: object): Fields {
  const absent = Object.keys(defaults).filter((name) => fields[name as keyof Fields] === undefined);
  return { ...fields, ...Object.fromEntries(absent.map((name) => [name, null])) };
}

/** An import leaves alone the fields that a line lacks. Here they go back to their defaults. */
export function whole(line: ImportLine): ImportLine {
  if (line.kind === 'tenant') return { ...line, fields: withNulls(line.fields, TENANT_DEFAULTS) };
  if (line.kind === 'eventType') return { ...line, fields: withNulls(line.fields, EVENT_TYPE_DEFAULTS) };
  if (line.kind === 'subscription') return { ...line, fields: withNulls(line.fields, SUBSCRIPTION_DEFAULTS) };
  return line.kind === 'key' ? { ...line, name: line.name ?? null } : line;
}

function nameOf(work: UnitOfWork, kind: Kind, id: string): string {
  const { tenant, name, externalId } = work.state(kind, id) as Partial<Subscription>;
  if (kind === 'type' || kind === 'dialect' || kind === 'plan') return name!;
  const label = kind === 'tenant' ? undefined : (externalId ?? name);
  return (tenant ? `${tenant}/${id}` : id) + (label ? ` (${label})` : '');
}

function changesIn(work: UnitOfWork): Difference[] {
  return [...work.named.values()].flatMap(([kind, id]): Difference | [] => {
    const [before, after] = [work.stored(kind, id), work.state(kind, id)!];
    const differing = before ? { ...differences(before, after), ...differences<object>(after, before) } : {};
    const fields = Object.keys(differing).filter((name) => !DERIVED.includes(name));
    if (before && fields.length === 0) return [];
    const lineKind = LINE_KINDS.find((one) => KINDS[one] === kind)!;
    return { change: before ? 'update' : 'create', kind: lineKind, name: nameOf(work, kind, id), fields };
  });
}

/** Of the kinds that the lines hold. Partners make their own subscriptions, so those and keys count only in the tenants that have such a line. */
async function extrasBeside(
  work: UnitOfWork,
  lines: ImportLine[],
  change: 'extra' | 'remove',
): Promise<Extra[]> {
  const extras: Extra[] = [];
  for (const lineKind of LINE_KINDS) {
    const kind = KINDS[lineKind];
    const held = lines.filter((line) => line.kind === lineKind);
    for (const tenant of new Set(held.map((line) => ('tenant' in line ? line.tenant : undefined)))) {
      const all = await work.states.ids(kind, kind === 'tenant' ? { label: 'live' } : { tenant });
      const ids = all.filter((id) => !work.named.has(`${kind}/${id}`)).sort();
      await work.loadAll(AGGREGATES[kind], ids);
      for (const id of ids)
        extras.push({ change, kind: lineKind, name: nameOf(work, kind, id), fields: [], id });
    }
  }
  return extras;
}

function errorsIn(outcomes: LineOutcome[]): FieldError[] {
  return outcomes.flatMap(({ outcome, errors, notes }, place) => {
    const causes =
      outcome === 'skipped'
        ? [{ field: '', message: `${notes.join(' ')} Take it out, or give it another id.` }]
        : errors;
    return causes.map(({ field, message }) => ({ field: `[${place}]${field && `.${field}`}`, message }));
  });
}

async function prune(work: UnitOfWork, extras: Extra[], lines: ImportLine[]): Promise<void> {
  for (const kind of LINE_KINDS) {
    const ids = extras.flatMap((extra) => (extra.kind === kind ? extra.id : []));
    if (kind === 'dialect') for (const id of ids) assertUnused(await usersOfDialect(work.states, id));
    if (kind === 'plan') for (const id of ids) await assertPlanUnused(work.states, id);
    if (kind !== 'tenant') await remove(work, KINDS[kind], ids);
    else
      for (const id of ids) {
        const place = lines.findIndex(
          (line) => (line.kind === 'tenant' ? line.fields.parent : 'tenant' in line && line.tenant) === id,
        );
        if (place >= 0)
          throw invalidField(`[${place}]`, `Pruning would remove the tenant "${id}". Add an entry for it.`);
        await removeTenant(work, id);
      }
  }
}

/** Ends a command that has appended these lines. A dry run does all the same and takes it back, so it meets the same refusals. */
export async function reconcile(
  work: UnitOfWork,
  request: Ask<ImportsApi['reconcile']>,
  outcomes: LineOutcome[],
): Promise<Reconciliation> {
  const errors = errorsIn(outcomes);
  if (errors.length > 0) throw invalidFields(errors);
  const changes = changesIn(work);
  const extras = await extrasBeside(work, request.lines, request.prune ? 'remove' : 'extra');
  const removals = derivedId(
    'rm',
    extras
      .map(({ kind, id }) => `${kind} ${id}`)
      .sort()
      .join('\n'),
  );
  if (request.prune && (request.removals ?? removals) !== removals)
    throw new Refusal(
      'conflict',
      'removals_changed',
      'Pruning would now remove other things than were named. Nothing was done. Compare again.',
    );

  await work.manager.query('SAVEPOINT reconciling');
  await work.store();
  if (request.prune) await prune(work, extras, request.lines);
  if (request.dryRun) await work.manager.query('ROLLBACK TO reconciling');
  return {
    differences: [...changes, ...extras.map(({ id, ...difference }) => difference)],
    removals,
    notes: outcomes.flatMap(({ notes }, place) => notes.map((note) => `[${place}]: ${note}`)),
  };
}
