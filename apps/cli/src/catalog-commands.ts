import type { Command } from 'commander';

export function addCatalogCommands(program: Command): void {
  program
    .command('catalog')
    .description('manage the catalog of event types')
    .command('import')
    .description('add or update the event types of catalog files, or of the named samples')
    .argument('<catalogs...>')
    .option('--url <url>', 'where Hookyard listens (default: this machine)')
    .option('--key <key>', 'the admin key (default: HOOKYARD_ADMIN_KEY, else the one in the data folder)')
    .action(async (sources: string[], options: { url?: string; key?: string }) =>
      (await import('./catalogs/import.js')).importCatalogs(sources, options),
    );
}
