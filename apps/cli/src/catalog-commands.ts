import type { Command } from 'commander';

export const addCatalogCommands: (program: Command) => void = () => undefined;
