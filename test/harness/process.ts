import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

export const MAIN = fileURLToPath(new URL('../../dist/apps/cli/src/main.js', import.meta.url));

/** The built `hookyard` command as a child process. It sees no settings but those given. */
export class HookyardProcess {
  /** Standard output and error, as they came. */
  output = '';
  readonly child;
  /** Resolves with the exit code, or null after a signal. */
  readonly exited: Promise<number | null>;

  constructor(
    readonly args: string[],
    readonly env: Record<string, string | undefined>,
  ) {
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('HOOKYARD_'));
    const limit = env.TEST_OPEN_FILES ? ['prlimit', `--nofile=${env.TEST_OPEN_FILES}`] : [];
    const [command, ...rest] = [...limit, process.execPath, MAIN, ...args];
    this.child = spawn(command, rest, {
      env: { ...Object.fromEntries(inherited), ...env },
    });
    for (const stream of [this.child.stdout, this.child.stderr])
      stream.on('data', (text) => (this.output += text));
    this.exited = once(this.child, 'close').then(([code]) => code);
  }

  get isRunning() {
    return this.child.exitCode === null && this.child.signalCode === null;
  }

  signal(signal: NodeJS.Signals) {
    this.child.kill(signal);
  }

  stop(signal: NodeJS.Signals = 'SIGTERM') {
    this.signal(signal);
    this.signal('SIGCONT');
    return this.exited;
  }

  /** Waits until it has printed this. */
  async printed(pattern: RegExp) {
    let match;
    while (!(match = pattern.exec(this.output))) {
      if (!this.isRunning)
        throw new Error(`hookyard ${this.args.join(' ')} ended before ${pattern}:\n${this.output}`);
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
    return match;
  }
}

/** Runs a command to its end. */
export async function runHookyard(args: string[], env: Record<string, string | undefined>) {
  const run = new HookyardProcess(args, env);
  return { code: await run.exited, output: run.output };
}
