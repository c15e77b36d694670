/**
 * Installs Hookyard outside the checkout, from a tarball and from a git URL, and runs `hookyard dev` from each.
 * Under root it runs each as an ordinary user too. The git URL gives the last commit, not the working tree.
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
import { freePort, kafkaClassPath } from '../../dist/apps/cli/src/embedded/index.js';

const NOBODY = 65534;
const root = fileURLToPath(new URL('../..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'hookyard-package-'));
chmodSync(scratch, 0o755);

const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] }).trim();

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

/** Root's Node.js and cache may lie where no other user can go, so that user gets copies. */
async function ordinaryUser() {
  const jars = dirname(await kafkaClassPath({ progress: console.log }));
  cpSync(jars, join(scratch, 'cache/hookyard', basename(jars)), { recursive: true });
  cpSync(process.execPath, join(scratch, 'bin/node'));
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
  const users = process.getuid() === 0 ? { root: self, nobody: await ordinaryUser() } : { yourself: self };
  const tarball = run(root, 'npm', 'pack', '--silent', '--pack-destination', scratch).split('\n').at(-1);
  const sources = {
    tarball: join(scratch, tarball),
    git: `git+${pathToFileURL(root).href}#${run(root, 'git', 'rev-parse', 'HEAD')}`,
  };
  for (const [name, source] of Object.entries(sources)) {
    const hookyard = install(name, source);
    for (const [who, user] of Object.entries(users)) {
      await tryDev(hookyard, user);
      console.log(
        `Installed from ${name}, run as ${who} on Node.js ${process.versions.node}: delivered, and served the dashboard`,
      );
    }
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
