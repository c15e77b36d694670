import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const READY_MS = 120_000;
const SHIFTED_DATE = new URL('../harness/shifted-date.js', import.meta.url).href;

/** One process, of one service or of all. Like a pod, it is started again whenever it ends. */
export class Instance {
  /** Exits that no fault asked for, and stops that failed, in words. */
  exits = [];
  /** The signal that it was told to end by. */
  #stoppedBy;

  constructor(services, name, env, folder, main) {
    Object.assign(this, {
      services,
      env,
      main,
      name,
      log: join(folder, `${name}.log`),
      clock: join(folder, `${name}.clock`),
    });
    this.shiftClock(0);
  }

  /** Runs this `main.js` from now on. */
  start(main = this.main) {
    this.main = main;
    this.#stoppedBy = undefined;
    const log = openSync(this.log, 'a');
    this.child = spawn(process.execPath, ['--import', SHIFTED_DATE, main, 'serve', ...this.services], {
      env: { ...this.env, TEST_CLOCK_FILE: this.clock },
      stdio: ['ignore', log, log],
    });
    closeSync(log);
    this.exited = once(this.child, 'exit');
    this.child.once('exit', (code, signal) => {
      if (this.#stoppedBy && (code === 0 || signal === this.#stoppedBy)) return;
      this.exits.push(`${this.name} ended with ${signal ?? code} at ${new Date().toISOString()}`);
      if (!this.#stoppedBy) this.timer = setTimeout(() => this.start(), 1000);
    });
  }

  shiftClock(ms) {
    writeFileSync(`${this.clock}.new`, String(ms));
    renameSync(`${this.clock}.new`, this.clock);
  }

  async ready() {
    for (const deadline = Date.now() + READY_MS; Date.now() < deadline; await sleep(200)) {
      const url = `http://127.0.0.1:${this.env.HOOKYARD_OPS_PORT}/readyz`;
      const answer = await fetch(url, { signal: AbortSignal.timeout(6000) }).catch(() => undefined);
      if (answer?.ok) return;
    }
    throw new Error(`${this.name} was not ready within ${READY_MS / 1000} s. See ${this.log}.`);
  }

  async stop(signal) {
    this.#stoppedBy = signal;
    clearTimeout(this.timer);
    this.child?.kill(signal);
    await this.exited;
  }

  /** Stops it, starts it with this `main.js`, and waits until it is ready. */
  async restart(main = this.main, signal = 'SIGTERM') {
    await this.stop(signal);
    this.start(main);
    await this.ready();
  }
}
