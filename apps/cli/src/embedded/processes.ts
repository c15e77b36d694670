import { readFile } from 'node:fs/promises';
import { execa, type Options } from 'execa';

const linux = process.platform === 'linux';

async function ps(pid: number, column: string): Promise<string> {
  const { stdout } = await execa('ps', ['-ww', '-o', `${column}=`, '-p', String(pid)]);
  return stdout.trim();
}

/** Empty if there is no such process. */
export function commandLine(pid: number): Promise<string> {
  return (linux ? readFile(`/proc/${pid}/cmdline`, 'utf8') : ps(pid, 'command')).catch(() => '');
}

/** When a live process started, which tells it from a later one with the same id. Undefined if it is gone. */
export async function birthmark(pid: number): Promise<string | undefined> {
  try {
    if (!linux) return await ps(pid, 'lstart');
    const stat = await readFile(`/proc/${pid}/stat`, 'utf8');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z' ? undefined : fields[19];
  } catch {
    return undefined;
  }
}

/** Signals a process, or with a negative id its group. One that has already gone is no error. */
export function sendSignal(pid: number, signal: NodeJS.Signals): void {
  try {
    process.kill(pid, signal);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
}

export interface RunOptions extends Pick<Options, 'cwd' | 'env' | 'uid' | 'gid' | 'timeout' | 'stdio'> {
  signal?: AbortSignal;
  onOutput?: (text: string) => void;
}

/** Runs a tool to its end. An abort kills it with all that it started, and waits for that. */
export async function run(
  command: string,
  args: string[],
  { signal, onOutput, ...options }: RunOptions = {},
): Promise<{ ok: boolean; output: string }> {
  signal?.throwIfAborted();
  const child = execa(command, args, {
    stdio: ['ignore', 'pipe', 'pipe'],
    all: true,
    reject: false,
    detached: true,
    ...options,
  });
  child.all.on('data', (text: Buffer) => onOutput?.(String(text)));
  const kill = (): void => void (child.pid && sendSignal(-child.pid, 'SIGKILL'));
  signal?.addEventListener('abort', kill);
  const { failed, all, shortMessage } = await child;
  signal?.removeEventListener('abort', kill);
  signal?.throwIfAborted();
  return { ok: !failed, output: (all as string) || (shortMessage ?? '') };
}

/** The lines of a tool's output that say what went wrong: its first errors, or else its end. */
export function gist(output: string): string {
  const lines = output.split('\n').filter((line) => line.trim() !== '' && !/^\s+at /.test(line));
  const errors = lines.filter((line) => /error|fatal|exception/i.test(line));
  const chosen = errors.length > 0 ? errors.slice(0, 3) : lines.slice(-3);
  return chosen.map((line) => `  ${line.slice(0, 500)}`).join('\n');
}
