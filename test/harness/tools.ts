import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** On a new machine a program is downloaded first. */
export const INSTALLING_MS = 10 * 60_000;

export async function run(command: string, args: string[], options = {}) {
  return (await promisify(execFile)(command, args, { cwd: ROOT, ...options })).stdout.toString().trim();
}

/** The path of a program that is not an npm package. It is installed if need be. */
export function tool(name: string) {
  return run('bash', ['deploy/tool.sh', name]);
}
