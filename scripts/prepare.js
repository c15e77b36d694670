/** Installs and builds whatever is missing or stale. It runs before anything is installed, so it imports only Node. */
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  existsSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { constants } from 'node:os';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];

const readJson = (path) => JSON.parse(readFileSync(join(root, path), 'utf8'));

function fail(message) {
  console.error(message);
  process.exit(1);
}

function checkNode() {
  const oldest = readJson('package.json').engines.node.replace('>=', '');
  if (process.versions.node.localeCompare(oldest, 'en', { numeric: true }) < 0) {
    fail(
      `Hookyard needs Node.js ${oldest} or later, and this is ${process.versions.node}. Install a newer one.`,
    );
  }
}

/** npm gets a process group of its own, so that a stop signal can be passed to all that it started. */
async function npm(...args) {
  const child = spawn('npm', args, { cwd: root, stdio: ['ignore', 2, 2], detached: true });
  let stoppedBy;
  const stop = (signal) => {
    if (stoppedBy === undefined) process.kill(-child.pid, 'SIGTERM');
    stoppedBy = signal;
  };
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  const code = await new Promise((resolve) => child.on('exit', resolve).on('error', resolve));
  for (const signal of STOP_SIGNALS) process.off(signal, stop);
  if (stoppedBy) process.exit(128 + constants.signals[stoppedBy]);
  if (code !== 0) fail(`"npm ${args.join(' ')}" failed${code instanceof Error ? `: ${code.message}` : '.'}`);
}

/** npm writes its record of node_modules last, so an interrupted install has none. */
function installIsCurrent() {
  if (!existsSync(join(root, 'node_modules/.package-lock.json'))) return false;
  const installed = readJson('node_modules/.package-lock.json').packages;
  return Object.entries(readJson('package-lock.json').packages).every(([path, { version, optional }]) =>
    path in installed ? installed[path].version === version : path === '' || optional,
  );
}

function filesIn(path) {
  if (!existsSync(path)) return [];
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path)
    .filter((name) => name !== 'node_modules' && !name.endsWith('.spec.ts'))
    .flatMap((name) => filesIn(join(path, name)));
}

function sourceFingerprint() {
  const hash = createHash('sha256');
  for (const input of ['apps', 'libs', 'package.json', 'package-lock.json', 'tsconfig.json']) {
    for (const file of filesIn(join(root, input)))
      hash.update(file.slice(root.length)).update(readFileSync(file));
  }
  return hash.digest('hex');
}

/** It changes with each build of other sources, such as one by `nest build` or `npm run build`. */
function outputFingerprint() {
  const record = join(root, 'dist/.tsbuildinfo');
  return existsSync(record) ? createHash('sha256').update(readFileSync(record)).digest('hex') : '';
}

/** The compiler leaves behind what it made from a file that is gone, and the package would include that. */
function removeOrphans() {
  for (const output of ['apps', 'libs'].flatMap((folder) => filesIn(join(root, 'dist', folder)))) {
    const source = relative(join(root, 'dist'), output).replace(/\.(js|js\.map|d\.ts)$/, '.ts');
    if (!existsSync(join(root, source))) rmSync(output);
  }
}

export async function prepare() {
  checkNode();
  if (!installIsCurrent()) {
    console.error('Installing dependencies');
    // The compiler is a dev dependency, which NODE_ENV=production would leave out.
    await npm('ci', '--include=dev', '--include=optional');
  }

  const stamp = join(root, 'dist/.sources');
  const fingerprint = sourceFingerprint();
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === fingerprint + outputFingerprint()) return;
  console.error('Building');
  rmSync(stamp, { force: true });
  await npm('run', '--silent', 'build');
  removeOrphans();
  writeFileSync(stamp, fingerprint + outputFingerprint());
}

if (realpathSync(process.argv[1]) === fileURLToPath(import.meta.url)) await prepare();
