#!/usr/bin/env node
import { Command } from 'commander';
import { SetupError } from '#refusals';
import { VERSION } from '#version';
import { addCatalogCommands } from './catalog-commands.js';
import { addOperatingCommands } from './operating-commands.js';

const program = new Command('hookyard')
  .description('Sends your webhooks. Settings are HOOKYARD_* environment variables; see docs/settings.md.')
  .version(VERSION)
  .showHelpAfterError('Run "hookyard --help" for usage.');

addOperatingCommands(program);
addCatalogCommands(program);

try {
  await program.parseAsync();
} catch (error) {
  // Not the whole error: a database or HTTP error carries its parameters, which may be secret.
  console.error(error instanceof SetupError ? error.message : ((error as Error).stack ?? String(error)));
  process.exit(1);
}
