#!/usr/bin/env node
import { Command } from 'commander';
import { SetupError, VERSION } from '#values';
import { addApiCommands } from './api-commands.js';
import { addOperatingCommands } from './operating-commands.js';
import { addTeamCommands } from './team-commands.js';

const EXAMPLES = `
A first webhook, with "hookyard dev" running:
  hookyard listen --tenant demo --events 'order.*'
  echo '{"type": "order.shipped", "data": {"id": 1}}' | hookyard publish --tenant demo

Exit codes: 1 bad usage or set-up, 2 input refused, 3 key refused, 4 not found,
5 Hookyard away or busy, 6 the receiver failed a test.`;

const program = new Command('hookyard')
  .description('Sends your webhooks. Settings are HOOKYARD_* environment variables; see docs/settings.md.')
  .version(VERSION)
  .showHelpAfterError('Run "hookyard --help" for usage.')
  .addHelpText('after', EXAMPLES);

addOperatingCommands(program.commandsGroup('Run Hookyard:'));
addApiCommands(program.commandsGroup('Use a running Hookyard:'));
addTeamCommands(program.commandsGroup('Run it together:'));

try {
  await program.parseAsync();
} catch (error) {
  // Not the whole error: a database or HTTP error carries its parameters, which may be secret.
  console.error(error instanceof SetupError ? error.message : ((error as Error).stack ?? String(error)));
  process.exit(1);
}
