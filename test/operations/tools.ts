import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from '@jest/globals';

export { INSTALLING_MS, ROOT, run, tool } from '../harness/tools.js';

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
