import type { Command } from 'commander';
import { HookyardError } from '#client';
import { Refusal } from '#values';
import { apply, diff } from './configuration.js';
import { DELIVERY_ACTIONS } from './deliveries.js';
import { JOB_ACTIONS } from './jobs.js';
import { listen } from './listen.js';
import { MANAGEMENT_ACTIONS } from './management.js';
import { OPERATOR_ACTIONS } from './operators.js';
import { printable } from './output.js';
import { PLAN_ACTIONS } from './plans.js';
import { EXIT, Session, type Action } from './session.js';
import { SOURCE_ACTIONS } from './sources.js';
import { status } from './status.js';

/** For one whose code takes longer to load than the others take to run. */
function later<Name extends string>(
  load: () => Promise<Record<NoInfer<Name>, Action<never>>>,
  name: Name,
): Action<never> {
  return async (...given) => (await load())[name](...given);
}

const ACTIONS: Record<string, Action<never>> = {
  ...MANAGEMENT_ACTIONS,
  ...PLAN_ACTIONS,
  ...DELIVERY_ACTIONS,
  ...JOB_ACTIONS,
  ...SOURCE_ACTIONS,
  ...OPERATOR_ACTIONS,
  diff,
  apply,
  'catalog import': later(() => import('./catalog.js'), 'importCatalogs'),
  'catalog export': later(() => import('./catalog.js'), 'exportCatalog'),
  import: later(() => import('./moving.js'), 'importFile'),
  export: later(() => import('./moving.js'), 'exportFile'),
  publish: later(() => import('./publish.js'), 'publish'),
  types: later(() => import('./types.js'), 'printTypes'),
  relay: later(() => import('./relay.js'), 'relay'),
  listen,
  status,
};

function exitCodeOf({ status }: HookyardError): number {
  if (status === 401 || status === 403) return EXIT.notAllowed;
  if (status === 404) return EXIT.notFound;
  return [400, 409, 412, 413].includes(status) ? EXIT.refused : EXIT.tryLater;
}

export async function run(command: Command): Promise<void> {
  // The reader may have had enough, as in `hookyard deliveries | head`.
  process.stdout.on('error', () => (command.name() === 'listen' ? process.emit('SIGINT') : process.exit()));
  const group = command.parent!.parent ? `${command.parent!.name()} ` : '';
  const session = new Session(command.opts());
  try {
    await ACTIONS[group + command.name()]!(session, command.opts<never>(), ...command.args);
  } catch (error) {
    if (!(error instanceof HookyardError || error instanceof Refusal)) throw error;
    const { code, errors } = error;
    const remedy = code === 'unreachable' ? ' Start it with "hookyard dev", or give --url.' : '';
    const detail = error.message + remedy;
    console.error(
      session.output.json ? JSON.stringify({ code, detail, errors }) : printable(detail, { lines: true }),
    );
    process.exitCode = error instanceof Refusal ? EXIT.refused : exitCodeOf(error);
  }
}
