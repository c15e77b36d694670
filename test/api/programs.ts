import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterEach } from '@jest/globals';
import { eventually } from '../harness/eventually.js';

/** Gives a function that starts Node programs. Those still running are ended after each test. */
export function usePrograms() {
  const started = [];
  afterEach(() => started.splice(0).forEach((child) => child.kill('SIGKILL')));
  return (args: string[], env: object = {}, input: string | Buffer = '') => {
    const child = spawn(process.execPath, args, { env: { PATH: process.env.PATH, ...env } });
    started.push(child);
    const printed = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'])
      child[name].setEncoding('utf8').on('data', (text) => (printed[name] += text));
    child.stdin.on('error', () => undefined).end(input);
    const ended = once(child, 'close').then(([code]) => ({ code, ...printed }));
    const until = (pattern: RegExp) =>
      eventually(() => {
        const all = printed.stdout + printed.stderr;
        const match = pattern.exec(all);
        if (!match) throw new Error(`No ${pattern} in:\n${all}`);
        return match;
      });
    return { child, printed, ended, until };
  };
}
