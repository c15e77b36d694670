#!/usr/bin/env node
import { Argument, Command } from 'commander';
import { SetupError } from '#refusals';
import { VERSION } from '#version';
import { SERVICES, type ServiceName } from './running/service-names.js';

// Each command is imported when it runs, so that --help does not wait for Nest.
const program = new Command('hookyard')
  .description('Sends your webhooks. Settings are HOOKYARD_* environment variables; see docs/settings.md.')
  .version(VERSION)
  .showHelpAfterError('Run "hookyard --help" for usage.');

program
  .command('dev')
  .description('run everything on this machine, and send a first webhook')
  .action(async () => (await import('./commands/dev.js')).dev());

program
  .command('serve')
  .description('run the named services, or all of them')
  .addArgument(new Argument('[services...]').choices(SERVICES))
  .action(async (services: ServiceName[]) => (await import('./commands/serve.js')).serve(services));

program
  .command('migrate')
  .description('create or upgrade tables and topics')
  .action(async () => (await import('./commands/migrate.js')).migrate());

program
  .command('rebuild')
  .description('recreate the projections and the directory topic from the event streams')
  .action(async () => (await import('./commands/rebuild.js')).rebuild());

try {
  await program.parseAsync();
} catch (error) {
  // Not the whole error: a database or HTTP error carries its parameters, which may be secret.
  console.error(error instanceof SetupError ? error.message : ((error as Error).stack ?? String(error)));
  process.exit(1);
}
