import type { Runtime } from '#runtime';
import { readSettings } from '#settings';
import { createLog } from '#telemetry';
import { Refusal, SetupError } from '#values';
import { withAnyServers } from '../running/infrastructure.js';
import { Lifetime } from '../running/lifetime.js';
import { migrateAll } from '../running/migrations.js';
import { assertTopicsFit, explainKafka } from '../running/preconditions.js';
import { openRuntime } from '../running/services.js';

/** Does one job on an installation, whether or not its services run, and prints what the job reports. */
function maintain(job: (runtime: Runtime) => Promise<string>): Promise<never> {
  const given = readSettings();
  const log = createLog(given.logLevel);
  return Lifetime.run(log, async (lifetime) => {
    console.log(await job(openRuntime(await withAnyServers(given, lifetime, console.log), log, lifetime)));
  });
}

/** The subscriptions service's code, ready to publish the directory. */
async function subscriptionsOn(runtime: Runtime) {
  const service = await import('../../../subscriptions/src/index.js');
  await assertTopicsFit(runtime);
  runtime.directory.follow();
  return service;
}

export function migrate(): Promise<never> {
  return maintain(async (runtime) => {
    await migrateAll(runtime);
    return 'Tables and topics are up to date.';
  });
}

export function rebuild(): Promise<never> {
  return maintain(async (runtime) => {
    const { streams, events } = await (await subscriptionsOn(runtime)).rebuild(runtime);
    return `Rebuilt the projections and the directory from ${events} events in ${streams} streams.`;
  });
}

export function rotateMasterKey(): Promise<never> {
  return maintain(async (runtime) => {
    const { tenants, rewrapped } = await (await subscriptionsOn(runtime)).rotateMasterKey(runtime);
    return `Rewrapped the data keys of ${rewrapped} of ${tenants} tenants. All are under HOOKYARD_MASTER_KEY now, and the spare key can go.`;
  });
}

export function rekeyAfterLeak(): Promise<never> {
  const { masterKey, spareMasterKey, serviceKey } = readSettings();
  if (!masterKey || !spareMasterKey || spareMasterKey === masterKey) {
    throw new SetupError(
      'The cure needs two keys. Give every service a new HOOKYARD_MASTER_KEY, and the leaked one as HOOKYARD_SPARE_MASTER_KEY. docs/runbook.md has the steps.',
    );
  }
  let isRekeyed = false;
  // A signal ends other commands with 0, which a script would take for a cure.
  process.once('exit', () => {
    if (isRekeyed) return;
    console.error('The cure is not finished. Keep both keys, and run this again.');
    process.exitCode = 1;
  });
  return maintain(async (runtime) => {
    const service = await subscriptionsOn(runtime);
    const { tenants, rekeyed } = await service.rekeyAfterLeak(runtime).catch((error: unknown) => {
      if (error instanceof Refusal) throw new SetupError(error.message);
      return explainKafka(runtime)(error);
    });
    isRekeyed = true;
    const urgency = serviceKey ? '' : ' Until then it is accepted as the service key.';
    return [
      `Cured: nothing in the tables or on the directory topic opens with HOOKYARD_SPARE_MASTER_KEY or a data key from its time. This run replaced the data keys of ${rekeyed} of ${tenants} tenants.`,
      ...(rekeyed === 0
        ? [
            'Unless an earlier run replaced them, check that the leaked key is the spare, and not HOOKYARD_MASTER_KEY.',
          ]
        : []),
      `Remove the spare key from every service.${urgency}`,
      'Old dumps still open with it, and secrets that were read stay known. docs/runbook.md says what is left to do.',
    ].join('\n');
  });
}
