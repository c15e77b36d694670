import { Argument, type Command } from 'commander';
import { SetupError } from '#values';
import { SERVICES, type ServiceName } from './running/service-names.js';

/** Before the services are imported, which opens many files at once. */
async function assertEnoughFiles(): Promise<void> {
  const { OpenFiles, tooFewFiles } = await import('#settings');
  const problem = tooFewFiles(new OpenFiles().shares.limit);
  if (problem) throw new SetupError(problem);
}

/** The commands that run Hookyard itself. Each is imported when it runs, so that --help does not wait for Nest. */
export function addOperatingCommands(program: Command): void {
  program
    .command('dev')
    .description('run everything on this machine, and send a first webhook')
    .hook('preAction', assertEnoughFiles)
    .action(async () => (await import('./commands/dev.js')).dev());

  program
    .command('serve')
    .description('run the named services, or all of them')
    .addArgument(new Argument('[services...]').choices(SERVICES))
    .hook('preAction', assertEnoughFiles)
    .action(async (services: ServiceName[]) => (await import('./commands/serve.js')).serve(services));

  program
    .command('migrate')
    .description('create or upgrade tables and topics')
    .action(async () => (await import('./commands/maintenance.js')).migrate());

  program
    .command('doctor')
    .description('check the settings, Kafka and PostgreSQL for the named services, or for all')
    .addArgument(new Argument('[services...]').choices(SERVICES))
    .action(async (services: ServiceName[]) => (await import('./commands/doctor.js')).doctor(services));

  program
    .command('topics')
    .description('list the Kafka topics that Hookyard needs, as JSON')
    .action(async () => (await import('./commands/topics.js')).topics());

  program
    .command('rotate-master-key')
    .description("move every tenant's data key from the spare master key to the present one")
    .option('--leaked', 'also replace the data keys, and leave nothing stored that the spare key opens')
    .action(async ({ leaked }: { leaked?: boolean }) => {
      const { rekeyAfterLeak, rotateMasterKey } = await import('./commands/maintenance.js');
      return leaked ? rekeyAfterLeak() : rotateMasterKey();
    });

  program
    .command('rebuild')
    .description('recreate the projections and the directory topic from the event streams')
    .action(async () => (await import('./commands/maintenance.js')).rebuild());
}
