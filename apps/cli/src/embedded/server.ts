import { createHash } from 'node:crypto';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { mkdir, readFile, realpath, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa, type Options } from 'execa';
import { SetupError } from '#values';
import { birthmark, commandLine, gist, sendSignal } from './processes.js';

const START_TIMEOUT_MS = 120_000;
const STOP_TIMEOUT_MS = 15_000;

export interface EmbeddedServer {
  pid: number;
  stop(): Promise<void>;
  /** Resolves if the server ends without having been asked to. */
  exited: Promise<void>;
}

export interface StartOptions {
  dataDir: string;
  progress: (line: string) => void;
  /** Ends a start that is under way, leaving no process behind. It does not stop a started server. */
  signal?: AbortSignal;
}

export interface Launch {
  command: string;
  /** These must hold the home's marker. */
  args: string[];
  options?: Pick<Options, 'cwd' | 'env' | 'uid' | 'gid'>;
  isReady: () => Promise<boolean>;
  signal?: AbortSignal;
}

/** The folder of one embedded server, which knows the process that runs in it. */
export class ServerHome {
  /** On the server's command line. It shows that a recorded process id still belongs to this folder. */
  readonly marker: string;
  private readonly pidFile: string;

  private constructor(
    private readonly name: string,
    readonly path: string,
    private readonly stopSignal: NodeJS.Signals,
  ) {
    this.marker = `hookyard-${createHash('sha256').update(path).digest('hex').slice(0, 16)}`;
    this.pidFile = join(path, 'server.pid');
  }

  /** Creates the folder, and ends a server that a killed Hookyard left running in it. */
  static async open(
    name: string,
    path: string,
    stopSignal: NodeJS.Signals,
    progress: StartOptions['progress'],
  ): Promise<ServerHome> {
    await mkdir(path, { recursive: true, mode: 0o700 });
    const home = new ServerHome(name, await realpath(path), stopSignal);
    const pid = Number(await readFile(home.pidFile, 'utf8').catch(() => ''));
    if (pid > 1 && (await commandLine(pid)).includes(home.marker)) {
      progress(`Stopping the ${name} that an earlier run left behind (process ${pid})`);
      await home.end(pid, stopSignal);
    }
    return home;
  }

  /** The server gets its own process group, so Ctrl-C reaches only us, and we stop it after the services. */
  async launch({ command, args, options, isReady, signal }: Launch): Promise<EmbeddedServer> {
    signal?.throwIfAborted();
    const logFile = join(this.path, 'server.log');
    await rename(logFile, join(this.path, 'previous.log')).catch(() => undefined);
    const log = openSync(logFile, 'a', 0o600);
    const child = execa(command, args, {
      ...options,
      detached: true,
      reject: false,
      stdio: ['ignore', log as 1, log as 1],
    });
    closeSync(log);
    const { pid } = child;
    if (pid === undefined)
      throw new SetupError(`${this.name} could not be started: ${(await child).originalMessage}`);
    writeFileSync(this.pidFile, String(pid));

    let running = true;
    let stopping: Promise<void> | undefined;
    const gone = child.then(() => {
      running = false;
    });
    const stop = async (how: NodeJS.Signals): Promise<void> => {
      if (!running) return;
      await this.end(pid, how);
      await gone;
      await rm(this.pidFile, { force: true });
    };

    try {
      const deadline = performance.now() + START_TIMEOUT_MS;
      while (!(await isReady())) {
        signal?.throwIfAborted();
        if (!running || performance.now() > deadline) {
          const reason = gist(await readFile(logFile, 'utf8'));
          throw new SetupError(`${this.name} did not start. Its log is ${logFile}:\n${reason}`);
        }
        await sleep(50);
      }
      signal?.throwIfAborted();
    } catch (error) {
      await stop('SIGKILL');
      throw error;
    }
    return {
      pid,
      stop: () => (stopping ??= stop(this.stopSignal)),
      exited: new Promise((resolve) => void gone.then(() => stopping ?? resolve())),
    };
  }

  private async end(pid: number, how: NodeJS.Signals): Promise<void> {
    const born = await birthmark(pid);
    if (born === undefined) return;
    const deadline = performance.now() + STOP_TIMEOUT_MS;
    sendSignal(pid, how);
    // A suspended server would never act on the signal.
    sendSignal(pid, 'SIGCONT');
    while ((await birthmark(pid)) === born) {
      if (performance.now() > deadline) sendSignal(-pid, 'SIGKILL');
      await sleep(25);
    }
  }
}
