import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll } from '@jest/globals';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** On a new machine Helm is compiled first. */
export const INSTALLING_MS = 15 * 60_000;

export async function run(command: string, args: string[], options = {}) {
  return (await promisify(execFile)(command, args, { cwd: ROOT, ...options })).stdout.toString().trim();
}

/** The path of a program that is not an npm package. It is installed if need be. */
export function tool(name: string) {
  return run('bash', ['deploy/tool.sh', name]);
}

/** A folder that is removed after the file's tests. */
export function useFolder() {
  const path = mkdtempSync(join(tmpdir(), 'hookyard-operations-'));
  afterAll(() => rmSync(path, { recursive: true, force: true }));
  const write = (name: string, content: string) => {
    writeFileSync(join(path, name), content);
    return join(path, name);
  };
  return { path, write };
}

export function probe({ env }: { env: Record<string, string | undefined> }, path: string) {
  return fetch(`http://127.0.0.1:${env.HOOKYARD_OPS_PORT}${path}`);
}

/** What these processes show at /metrics, with the values of equal series added up. */
export async function scrape(...processes: Parameters<typeof probe>[0][]) {
  const series: Record<string, number> = {};
  for (const process of processes) {
    const text = await (await probe(process, '/metrics')).text();
    for (const [, name, value] of text.matchAll(/^(\w.*) (\S+)$/gm))
      series[name] = (series[name] ?? 0) + Number(value);
  }
  return series;
}
