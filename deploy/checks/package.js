/**
 * Installs Hookyard outside the checkout, and runs `hookyard dev` from there. The ways are `tarball`, `git` and
 * `dockerfile`, and all three if none is named. The git URL gives the last commit, not the working tree.
 * Under root each also runs as an ordinary user, unless `--one-user` is given.
 */
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  chmodSync,
  chownSync,
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, delimiter, dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parseArgs } from 'node:util';
import { freePort, kafkaClassPath } from '../../dist/apps/cli/src/embedded/index.js';
import { buildImage } from './image.js';

const NOBODY = 65534;
const { values, positionals } = parseArgs({
  options: { 'one-user': { type: 'boolean' } },
  allowPositionals: true,
});
const root = fileURLToPath(new URL('../..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'hookyard-package-'));
chmodSync(scratch, 0o755);

const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] }).trim();

function pack() {
  return join(
    scratch,
    run(root, 'npm', 'pack', '--silent', '--pack-destination', scratch).split('\n').at(-1),
  );
}

function install(name, source) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{"type": "module"}');
  run(folder, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', '--loglevel=error', source);
  run(folder, 'node', '--eval', 'await import("hookyard/client")', '--input-type=module');
  for (const path of ['proto', 'dist/libs/client/src/index.d.ts', 'deploy/helm/hookyard/Chart.yaml'])
    assert.ok(existsSync(join(folder, 'node_modules/hookyard', path)), `The package lacks ${path}`);
  return join(folder, 'node_modules/.bin/hookyard');
}

/**
 * Root's Node.js and cache may lie where no other user can go, so that user gets copies.
 * Its micromamba fails, which leaves it the PostgreSQL of last resort.
 */
async function ordinaryUser() {
  const jars = dirname(await kafkaClassPath({ progress: console.log }));
  cpSync(jars, join(scratch, 'cache/hookyard', basename(jars)), { recursive: true });
  cpSync(process.execPath, join(scratch, 'bin/node'));
  writeFileSync(join(scratch, 'bin/micromamba'), '#!/bin/sh\nexit 127\n', { mode: 0o755 });
  run(scratch, 'chmod', '-R', 'a+rX', 'cache', 'bin');
  const env = {
    PATH: join(scratch, 'bin') + delimiter + process.env.PATH,
    XDG_CACHE_HOME: join(scratch, 'cache'),
  };
  return { uid: NOBODY, gid: NOBODY, env };
}

async function tryDev(hookyard, user) {
  const cwd = mkdtempSync(join(scratch, 'work-'));
  if (user.uid) chownSync(cwd, user.uid, user.gid);
  const env = { ...user.env };
  for (const port of ['HTTP', 'GRPC', 'OPS', 'KAFKA'])
    env[`HOOKYARD_${port}_PORT`] = String(await freePort());
  const dev = spawn(hookyard, ['dev'], {
    ...user,
    env,
    cwd,
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: 300_000,
  });
  const exited = once(dev, 'exit');
  try {
    let output = '';
    for await (const line of createInterface(dev.stdout))
      if (/Admin key/.test((output += `${line}\n`))) break;
    assert.match(output, /"order_id":\s*"ord_2"[^]*Hookyard is ready/);

    const origin = `http://127.0.0.1:${env.HOOKYARD_HTTP_PORT}`;
    const page = await fetch(origin);
    const script = new URL(/<script[^>]* src="([^"]+)"/.exec(await page.text())[1], page.url);
    assert.match((await fetch(script)).headers.get('content-type'), /javascript/);
    assert.equal((await fetch(`${origin}/docs`)).status, 200);
    const adminKey = /Admin key +(\S+)/.exec(output)[1];
    const client = { ...env, HOOKYARD_URL: origin, HOOKYARD_API_KEY: adminKey };
    execFileSync(hookyard, ['catalog', 'import', 'proign'], { ...user, cwd, env: client });
  } finally {
    dev.kill();
    assert.deepEqual(await exited, [0, null]);
  }
}

try {
  const self = {
    env: Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('HOOKYARD_'))),
  };
  const isRoot = process.getuid() === 0;
  const users =
    isRoot && !values['one-user'] ? { root: self, nobody: await ordinaryUser() } : { yourself: self };
  const ways = {
    tarball: () => install('tarball', pack()),
    git: () => install('git', `git+${pathToFileURL(root).href}#${run(root, 'git', 'rev-parse', 'HEAD')}`),
    dockerfile: () => buildImage(root, join(scratch, 'stages')),
  };
  for (const name of positionals.length > 0 ? positionals : Object.keys(ways)) {
    assert.ok(Object.hasOwn(ways, name), `Choose among ${Object.keys(ways).join(', ')}, not ${name}.`);
    const hookyard = ways[name]();
    // The image lacks the PostgreSQL of last resort.
    for (const [who, user] of Object.entries(name === 'dockerfile' ? { yourself: self } : users)) {
      await tryDev(hookyard, user);
      console.log(
        `Installed from ${name}, run as ${who} on Node.js ${process.versions.node}: delivered, and served the dashboard`,
      );
    }
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
