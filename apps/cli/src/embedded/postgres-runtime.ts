import { existsSync } from 'node:fs';
import { chmod, cp, mkdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { SetupError } from '#values';
import { installedPostgres, packagedPostgres } from './postgres-programs.js';
import { gist, run } from './processes.js';
import type { StartOptions } from './server.js';

/** Where PostgreSQL's programs are, and who runs them. */
export interface PostgresRuntime {
  bin: string;
  /** Set when we are root, which PostgreSQL refuses to run as. */
  user?: { uid: number; gid: number };
  /** The name by which a program whose working directory is this folder can reach it. */
  pathTo(folder: string): string;
  dispose(): Promise<void>;
}

async function unprivilegedUser(): Promise<{ uid: number; gid: number }> {
  for (const name of ['postgres', 'nobody']) {
    const [uid, gid] = await Promise.all([run('id', ['-u', name]), run('id', ['-g', name])]);
    if (uid.ok && gid.ok) return { uid: Number(uid.output), gid: Number(gid.output) };
  }
  throw new SetupError(
    'PostgreSQL cannot run as root, and there is no user "postgres" or "nobody". Create one, or start Hookyard as an ordinary user.',
  );
}

export async function handOver(path: string, user: PostgresRuntime['user']): Promise<void> {
  if (user === undefined || (await stat(path)).uid === user.uid) return;
  const { ok, output } = await run('chown', ['-R', `${user.uid}:${user.gid}`, path]);
  if (!ok) throw new SetupError(`${path} could not be given to PostgreSQL's user:\n${gist(output)}`);
}

/**
 * Under root, the checkout and the data may lie below a folder such as /root that PostgreSQL's user cannot
 * enter, and which is not ours to open up. The server then runs from a temporary copy of its programs.
 * It reaches its data through the working directory that it inherits, which needs no right to the parents.
 */
export async function postgresRuntime(marker: string, options: StartOptions): Promise<PostgresRuntime> {
  const user = process.getuid?.() === 0 ? await unprivilegedUser() : undefined;
  const pathTo = (folder: string): string =>
    user && process.platform === 'linux' ? '/proc/self/cwd' : folder;
  const inPlace = (bin: string): PostgresRuntime => ({ bin, user, pathTo, dispose: () => Promise.resolve() });
  const installed = await installedPostgres(user, options);
  if (installed) return inPlace(installed);

  const native = await packagedPostgres();
  const reachable = await run(join(native, 'bin/postgres'), ['--version'], { ...user, cwd: '/' });
  if (reachable.ok) return inPlace(join(native, 'bin'));

  const copy = join(existsSync('/var/tmp') ? '/var/tmp' : '/tmp', marker);
  const dispose = (): Promise<void> => rm(copy, { recursive: true, force: true });
  await dispose();
  // Not recursive: this fails if someone else has put a folder there since.
  await mkdir(copy, { mode: 0o700 });
  await cp(native, join(copy, 'native'), { recursive: true, verbatimSymlinks: true });
  await run('chmod', ['-R', 'a+rX,go-w', join(copy, 'native')]);
  await chmod(copy, 0o755);
  return { bin: join(copy, 'native', 'bin'), user, pathTo, dispose };
}
