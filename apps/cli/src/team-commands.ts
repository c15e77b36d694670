import type { Command } from 'commander';
import { commaList, remote, TIME } from './api-commands.js';

const everyTenant = { inTenant: false };

function narrowed(command: Command): Command {
  return command
    .option('-t, --tenant <id>')
    .option('--since <time>', `a day, ${TIME}`)
    .option('--until <time>', 'the same; it is not included');
}

export function addTeamCommands(program: Command): void {
  const keys = program
    .command('operator-keys')
    .description('list, issue and revoke the keys of your own teams and programs');
  remote(keys, 'list', 'list operator keys', everyTenant);
  remote(keys, 'create', 'issue a key, which is shown once', everyTenant)
    .requiredOption('--name <name>')
    .requiredOption(
      '-p, --permissions <list>',
      'out of publish,view,payloads,edit,configure,erase,admin',
      commaList,
    )
    .option('--tenants <list>', 'narrow it to these tenants', commaList)
    .option('-e, --events <types>', 'narrow it to these types, such as order.*', commaList)
    .option('--expires <when>', 'a time with its zone, or how long from now, such as 90d');
  remote(keys, 'revoke <id>', 'revoke a key', everyTenant);

  narrowed(remote(program, 'audit', 'list who did what', everyTenant))
    .option('--actor <actor>', 'the id or the name of a key or a person')
    .option('--action <action>', 'such as subscription.deleted');
  narrowed(remote(program, 'usage', "show each tenant's usage for each day", everyTenant)).option(
    '--csv',
    'print CSV',
  );

  const PRUNE = ['--prune', 'also what the files lack, of the kinds that they hold'] as const;
  remote(
    program,
    'diff <path>',
    'show how the installation differs from a file or a folder, and exit 1 if it does',
    everyTenant,
  ).option(...PRUNE);
  remote(
    program,
    'apply <path>',
    'make the installation match a file or a folder, wholly or not at all',
    everyTenant,
  ).option(...PRUNE);
}
