/** Follows the Dockerfile in plain folders, one for each stage, since no container engine may be at hand. */
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';

const linesOf = (path) =>
  readFileSync(path, 'utf8')
    .split('\n')
    .filter((line) => line && !line.startsWith('#'));

/** Builds under `scratch`, with this machine's Node.js. Returns the path of the image's entry point. */
export function buildImage(context, scratch) {
  const ignored = linesOf(join(context, '.dockerignore')).map(
    (pattern) => new RegExp(`^${pattern.replaceAll('.', '\\.').replaceAll('*', '[^/]*')}$`),
  );
  const isSent = (path) => !ignored.some((pattern) => pattern.test(relative(context, path)));
  const stages = new Map();
  const bin = join(scratch, 'bin');
  mkdirSync(bin, { recursive: true });
  let stage, workdir, entryPoint;

  for (const line of linesOf(join(context, 'Dockerfile'))) {
    const [instruction, ...words] = line.split(' ');
    if (instruction === 'FROM') {
      stage = join(scratch, words[2] ?? 'image');
      mkdirSync(stage);
      if (stages.has(words[0])) cpSync(stages.get(words[0]), stage, { recursive: true });
      stages.set(words[2], stage);
    } else if (instruction === 'WORKDIR') workdir = words[0];
    else if (instruction === 'COPY') {
      const from = words[0].startsWith('--from=') && stages.get(words.shift().slice('--from='.length));
      const target = words.pop();
      for (const source of words)
        cpSync(
          from ? source.replace(workdir, from) : join(context, source),
          join(stage, target, target.endsWith('/') ? source : ''),
          { recursive: true, verbatimSymlinks: true, filter: (path) => Boolean(from) || isSent(path) },
        );
    } else if (instruction === 'RUN') {
      const command = words.join(' ').replaceAll(workdir, stage).replaceAll('/usr/local/bin', bin);
      execFileSync('sh', ['-c', command], { cwd: stage, stdio: ['ignore', 'ignore', 'inherit'] });
    } else if (instruction === 'ENTRYPOINT') entryPoint = join(bin, JSON.parse(words.join(' '))[0]);
    else assert.match(instruction, /^(ENV|USER|EXPOSE|CMD)$/, `This check cannot follow: ${line}`);
  }
  return entryPoint;
}
