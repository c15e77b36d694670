// CPU time and memory by process, from /proc. Without /proc there are no such figures.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

export const PRODUCT_PARTS = ['node', 'postgres', 'broker'];
const PART_BY_COMMAND = { postgres: 'postgres', java: 'broker' };
const HAS_PROC = existsSync('/proc/self/stat');
/** /proc counts in hundredths of a second, whatever the kernel's own tick. */
const TICK_US = 10_000;

/** A process may end between being listed and being read. */
function read(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return '';
  }
}

function statOf(pid) {
  const [, command, rest = ''] = /\((.*)\) (.*)/s.exec(read(pid, 'stat')) ?? [];
  const fields = rest.split(' ').map(Number);
  // A process's own time, then that of its children that have ended.
  const [user = 0, system = 0, endedUser = 0, endedSystem = 0] = fields.slice(11, 15);
  const ownUs = (user + system) * TICK_US;
  return { pid, command, parent: fields[1], ownUs, allUs: ownUs + (endedUser + endedSystem) * TICK_US };
}

/** Time in which the machine's cores had work, but its host ran something else. */
export function stolenUs() {
  return Number(read('.', 'stat').split(/\s+/)[8]) * TICK_US;
}

const sum = (values) => values.reduce((total, value) => total + value, 0);

export const productUs = (cpuUs) => sum(PRODUCT_PARTS.map((part) => cpuUs[part]));

/** Pages that the processes share, such as PostgreSQL's buffers, count once. */
export function residentBytes(processes) {
  const statuses = processes.map(({ pid }) => read(pid, 'status'));
  const field = (name) => statuses.map((text) => Number(RegExp(`${name}:\\s*(\\d+)`).exec(text)?.[1] ?? 0));
  return (
    (sum(field('RssAnon')) + Math.max(0, ...field('RssFile')) + Math.max(0, ...field('RssShmem'))) * 1024
  );
}

/** Watches the product's process tree, from its making until `finish`. */
export class UsageMeter {
  peakBytes = {};

  constructor(productPid, receiverPid) {
    Object.assign(this, { productPid, receiverPid });
    if (!HAS_PROC) return;
    this.before = this.sample();
    this.timer = setInterval(() => this.sample(), 1000).unref();
  }

  /** Waits up to 3 s for the product to go quiet: results are stored after the last arrival, and that work counts. */
  async finish() {
    clearInterval(this.timer);
    if (!HAS_PROC) return sleep(1000, {});
    let now = this.sample();
    for (let waited = 0, isBusy = true; isBusy && waited < 3000; waited += 250) {
      const previous = now;
      await sleep(250);
      now = this.sample();
      isBusy = productUs(now) - productUs(previous) > 4 * TICK_US;
    }
    const cpuUs = Object.fromEntries(Object.keys(now).map((part) => [part, now[part] - this.before[part]]));
    return { cpuUs, peakBytes: this.peakBytes };
  }

  /** Notes the memory in use, and gives the CPU time so far. */
  sample() {
    const all = readdirSync('/proc').map(Number).filter(Number.isInteger).map(statOf);
    const tree = all.filter(({ pid }) => pid === this.productPid);
    for (const { pid } of tree) tree.push(...all.filter(({ parent }) => parent === pid));

    const cpuUs = {};
    for (const part of PRODUCT_PARTS) {
      const processes = tree.filter(({ command }) => (PART_BY_COMMAND[command] ?? 'node') === part);
      cpuUs[part] = sum(processes.map(({ allUs }) => allUs));
      this.peakBytes[part] = Math.max(this.peakBytes[part] ?? 0, residentBytes(processes));
    }
    return {
      ...cpuUs,
      driver: statOf(process.pid).ownUs,
      receiver: statOf(this.receiverPid).ownUs,
      stolen: stolenUs(),
    };
  }
}
