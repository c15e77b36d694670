/** Prepares and then becomes `hookyard dev`, in one process, so that npm's signals reach it at every stage. */
import { fileURLToPath } from 'node:url';
import { prepare } from './prepare.js';

await prepare();

const main = new URL('../dist/apps/cli/src/main.js', import.meta.url);
process.argv.splice(1, 1, fileURLToPath(main), 'dev');
await import(main.href);
