import { randomInt, randomUUID } from 'node:crypto';
import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SetupError } from '#values';
import { birthmark } from './processes.js';

export class FolderInUseError extends SetupError {}

/** What a claim by this process is named after, or undefined if the process is gone. */
async function claimPrefix(pid: number): Promise<string | undefined> {
  const born = await birthmark(pid);
  return born && `${pid}.${born.replace(/\W/g, '')}.`;
}

/** The id of a live process with another claim. Claims of dead processes are removed on the way. */
async function rival(claims: string, own: string): Promise<number | undefined> {
  for (const name of await readdir(claims)) {
    if (name === own) continue;
    const pid = parseInt(name, 10);
    const prefix = await claimPrefix(pid);
    if (prefix && name.startsWith(prefix)) return pid;
    await rm(join(claims, name), { force: true });
  }
  return undefined;
}

/**
 * Creates the data folder and takes it for this process. Each contender writes its own claim and then
 * looks for others, so two can never both win, even over a stale claim. Both may lose, hence the retries.
 */
export async function lockDataFolder(dir: string): Promise<{ release(): Promise<void> }> {
  const folder = resolve(dir);
  const claims = join(folder, 'lock');
  const own = `${await claimPrefix(process.pid)}${randomUUID()}`;
  const release = (): Promise<void> => rm(join(claims, own), { force: true });

  for (let tries = 1; ; tries++) {
    try {
      await mkdir(claims, { recursive: true, mode: 0o700 });
      await writeFile(join(claims, own), '');
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      throw new SetupError(
        `The data folder ${folder} cannot be written (${code}). Set HOOKYARD_DATA_DIR to a folder of your own.`,
      );
    }
    const pid = await rival(claims, own);
    if (pid === undefined) return { release };
    await release();
    if (tries === 6) {
      throw new FolderInUseError(
        `The data folder ${folder} is in use by another Hookyard (process ${pid}). Stop that one, or set HOOKYARD_DATA_DIR to another folder.`,
      );
    }
    await sleep(randomInt(10, 80));
  }
}
