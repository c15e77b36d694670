import { HookyardError, type Reconciliation } from '#client';
import { Refusal, SetupError, stringifyJson } from '#values';
import { readConfiguration, type Configuration } from './configuration-files.js';
import { printable } from './output.js';
import type { Session } from './session.js';

type Options = { prune?: true };

const SIGNS = { create: '+', update: '~', remove: '-', extra: '?' };

/** Names the entry that a message is about, and keeps the variables' values out of it. */
function forPeople(text: string, { places, secrets }: Configuration): string {
  let said = text;
  for (const [value, name] of secrets) said = said.replaceAll(value, () => `\${${name}}`);
  return said.replace(
    /^\[(\d+)\]\.?/,
    (all, place: string) => places[Number(place)] + (all.endsWith('.') ? ', ' : ''),
  );
}

/** A bad file is a refusal like a bad entry, so that 1 only ever means that `diff` found a difference. */
async function reconciler(
  session: Session,
  path: string,
  { prune }: Options,
): Promise<(dryRun: boolean, removals?: string) => Promise<Reconciliation>> {
  const [configuration, client] = await Promise.all([readConfiguration(path), session.client()]).catch(
    (error: unknown) => {
      throw error instanceof SetupError ? new Refusal('invalid', 'invalid_document', error.message) : error;
    },
  );
  const body = Buffer.from(stringifyJson(configuration.entries));
  return async (dryRun, removals) => {
    try {
      const result = await client.call(
        'applyConfiguration',
        {},
        { query: { dryRun, prune, removals }, body },
      );
      return { ...result, notes: result.notes.map((note) => forPeople(note, configuration)) };
    } catch (error) {
      if (!(error instanceof HookyardError) || error.errors.length === 0) throw error;
      const causes = error.errors.map(({ field, message }) =>
        forPeople(`${field}: ${message}`, configuration),
      );
      throw new Refusal('invalid', error.code, [...causes, 'Nothing was changed.'].join('\n'));
    }
  };
}

/** Gives how many changes there are. Only the names of fields are shown, since their values may be secret. */
function show({ output }: Session, plan: Reconciliation): number {
  const lines = plan.differences.map(({ change, kind, name, fields }) => {
    const remark = change === 'extra' ? 'not in the files; --prune removes it' : fields.join(', ');
    return printable(`${SIGNS[change]} ${kind} ${name}${remark && `: ${remark}`}`);
  });
  const count = plan.differences.filter(({ change }) => change !== 'extra').length;
  output.one(plan, [...lines, ...(count === 0 ? ['The installation matches the files.'] : [])].join('\n'));
  for (const note of plan.notes) output.note(printable(note));
  return count;
}

export async function diff(session: Session, options: Options, path: string): Promise<void> {
  const reconcile = await reconciler(session, path, options);
  if (show(session, await reconcile(true)) > 0) process.exitCode = 1;
}

export async function apply(session: Session, options: Options, path: string): Promise<void> {
  const reconcile = await reconciler(session, path, options);
  const plan = await reconcile(true);
  const count = show(session, plan);
  if (count === 0) return;
  await reconcile(false, plan.removals);
  session.output.note(`Applied ${count} ${count === 1 ? 'change' : 'changes'}.`);
}
