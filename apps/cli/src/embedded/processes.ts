import { execFile, spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';

const linux = process.platform === 'linux';

async function ps(pid: number, column: string): Promise<string> {
  const { stdout } = await promisify(execFile)('ps', ['-ww', '-o', `${column}=`, '-p', String(pid)]);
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

export interface RunOptions extends SpawnOptions {
  onOutput?: (text: string) => void;
}

/** Runs a tool to its end. An abort kills it with all that it started, and waits for that. */
export async function run(
  command: string,
  args: string[],
  { signal, onOutput, ...options }: RunOptions = {},
): Promise<{ ok: boolean; output: string }> {
  signal?.throwIfAborted();
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'], detached: true, ...options });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream?.setEncoding('utf8').on('data', (text: string) => {
      output += text;
      onOutput?.(text);
    });
  }
  const kill = (): void => {
    if (child.pid !== undefined) sendSignal(-child.pid, 'SIGKILL');
  };
  signal?.addEventListener('abort', kill);
  try {
    await once(child, 'close');
  } catch (error) {
    output += (error as Error).message;
  } finally {
    signal?.removeEventListener('abort', kill);
  }
  signal?.throwIfAborted();
  return { ok: child.exitCode === 0, output };
}

/** The lines of a tool's output that say what went wrong: its first errors, or else its end. */
export function gist(output: string): string {
  const lines = output.split('\n').filter((line) => line.trim() !== '' && !/^\s+at /.test(line));
  const errors = lines.filter((line) => /error|fatal|exception/i.test(line));
  const chosen = errors.length > 0 ? errors.slice(0, 3) : lines.slice(-3);
  return chosen.map((line) => `  ${line.slice(0, 500)}`).join('\n');
}
