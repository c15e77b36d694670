import { Option, type Command } from 'commander';
import type { Connection } from './remote/session.js';

export function addCatalogCommands(program: Command): void {
  program
    .command('catalog')
    .description('manage the catalog of event types')
    .command('import <catalogs...>')
    .description('add or update the event types of catalog files, or of the named samples')
    .addOption(
      new Option('--url <url>', 'where Hookyard listens (default: this machine)').env('HOOKYARD_URL'),
    )
    .addOption(new Option('--api-key <key>', 'default: the admin key').env('HOOKYARD_API_KEY'))
    .option('--json', 'print JSON, one value a line')
    .action(async (sources: string[], connection: Connection) =>
      (await import('./catalogs/import.js')).importCatalogs(sources, connection),
    );
}
