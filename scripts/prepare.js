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
/** @type {NodeJS.Signals[]} */
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];

/** @typedef {{ packages: Record<string, { version?: string, optional?: boolean }> }} LockFile */

/** @type {(path: string) => unknown} */
const readJson = (path) => JSON.parse(readFileSync(join(root, path), 'utf8'));

/** @param {string} lockFile */
const packagesIn = (lockFile) => /** @type {LockFile} */ (readJson(lockFile)).packages;

/** @param {string} message */
function fail(message) {
  console.error(message);
  process.exit(1);
}

function checkNode() {
  const { engines } = /** @type {{ engines: { node: string } }} */ (readJson('package.json'));
  const oldest = engines.node.replace('>=', '');
  if (process.versions.node.localeCompare(oldest, 'en', { numeric: true }) < 0) {
    fail(
      `Hookyard needs Node.js ${oldest} or later, and this is ${process.versions.node}. Install a newer one.`,
    );
  }
}

/**
 * npm gets a process group of its own, so that a stop signal can be passed to all that it started.
 * @param {string[]} args
 */
async function npm(...args) {
  const child = spawn('npm', args, { cwd: root, stdio: ['ignore', 2, 2], detached: true });
  /** @type {NodeJS.Signals | undefined} */
  let stoppedBy;
  /** @param {NodeJS.Signals} signal */
  const stop = (signal) => {
    if (stoppedBy === undefined && child.pid) process.kill(-child.pid, 'SIGTERM');
    stoppedBy = signal;
  };
  for (const signal of STOP_SIGNALS) process.on(signal, stop);
  /** @type {number | null | Error} */
  const code = await new Promise((resolve) => child.on('exit', resolve).on('error', resolve));
  for (const signal of STOP_SIGNALS) process.off(signal, stop);
  if (stoppedBy) process.exit(128 + constants.signals[stoppedBy]);
  if (code !== 0) fail(`"npm ${args.join(' ')}" failed${code instanceof Error ? `: ${code.message}` : '.'}`);
}

/** npm writes its record of node_modules last, so an interrupted install has none. */
function installIsCurrent() {
  if (!existsSync(join(root, 'node_modules/.package-lock.json'))) return false;
  const installed = packagesIn('node_modules/.package-lock.json');
  return Object.entries(packagesIn('package-lock.json')).every(([path, { version, optional }]) =>
    path in installed ? installed[path]?.version === version : path === '' || optional,
  );
}

/**
 * @param {string} path
 * @returns {string[]}
 */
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

if (process.argv[1] && realpathSync(process.argv[1]) === fileURLToPath(import.meta.url)) await prepare();
