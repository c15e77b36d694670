import { createRequire } from 'node:module';

export const VERSION = (createRequire(import.meta.url)('hookyard/package.json') as { version: string })
  .version;
