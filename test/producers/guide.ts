import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { ROOT } from '../harness/tools.js';

const escaped = (text: string) => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');

/**
 * Does what a page says, in one shell. A block of `sh` is run, and must succeed. A block of `text` must then be printed, with
 * … for anything; a command that only lists is run again until it is. A block whose first line names a file is saved as that.
 */
export async function follow(page: string, { cwd = ROOT, env, swaps = {}, skip = [] }) {
  let text = readFileSync(join(ROOT, page), 'utf8');
  for (const [from, to] of Object.entries(swaps)) text = text.replaceAll(from, String(to));
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(HOOKYARD_|npm_(?!config_(registry|cache))|JEST_|NODE_)/.test(name),
  );
  const shell = spawn('bash', ['-e', '-o', 'pipefail'], {
    cwd,
    env: { ...Object.fromEntries(inherited), ...env, NO_COLOR: '1' },
    detached: true,
  });
  const closed = once(shell, 'exit');
  let [output, last, steps] = ['', '', 0];
  for (const stream of [shell.stdout, shell.stderr]) stream.on('data', (bytes) => (output += bytes));
  const run = async (commands: string) => {
    const done = `step ${++steps} is done`;
    shell.stdin.write(`{\n${commands}} </dev/null\necho '${done}'\n`);
    await eventually(() => expect(shell.exitCode ?? output.includes(done)).toBeTruthy(), {
      timeout: 400_000,
    });
    if (shell.exitCode !== null)
      throw new Error(`${page}: this failed:\n${commands}\n${output.slice(-3000)}`);
  };
  try {
    let from = 0;
    for (const [, language, block] of text.matchAll(/^```(\w+)\n(.*?)^```$/gms)) {
      const [, file] = /^\/\/ (\S+\.\w+)\n/.exec(block) ?? [];
      if (file) {
        mkdirSync(dirname(join(cwd, file)), { recursive: true });
        writeFileSync(join(cwd, file), block);
      } else if (language === 'sh') {
        if (skip.includes(block.trim())) continue;
        from = output.length;
        await run((last = block));
      } else if (language === 'text') {
        const pattern = new RegExp(
          block
            .trim()
            .split('…')
            .map((part) => escaped(part).replace(/\s+/g, '\\s+'))
            .join('[^]*?'),
        );
        await eventually(async () => {
          if (!pattern.test(output.slice(from)) && /^npx hookyard deliveries .*\n$/.test(last))
            await run(last);
          expect(output.slice(from)).toMatch(pattern);
        });
      } else throw new Error(`${page} has a block of ${language} that nothing checks.`);
    }
    return output;
  } finally {
    if (shell.exitCode === null) shell.stdin.end('kill $(jobs -p) 2>/dev/null || true\n');
    await closed;
    try {
      process.kill(-shell.pid, 'SIGKILL');
    } catch {
      // All that it started has ended.
    }
  }
}
