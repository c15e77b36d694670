import { execFileSync } from 'node:child_process';

/** The compiled proto files, as a module: the built gateway then needs no files beside its code. */
export function descriptors(): string {
  const build = ['build', 'proto', '--as-file-descriptor-set', '--exclude-source-info', '--output=-'];
  const set = execFileSync('node_modules/.bin/buf', build);
  return `export const DESCRIPTORS: string = '${set.toString('base64')}';`;
}
