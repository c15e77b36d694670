// CPU time and memory by process, from /proc. Without /proc there are no such figures.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

export const PRODUCT_PARTS = ['node', 'postgres', 'broker'] as const;
export const ALL_PARTS = [...PRODUCT_PARTS, 'driver', 'receiver', 'stolen'] as const;
export type ProductPart = (typeof PRODUCT_PARTS)[number];
export type Part = (typeof ALL_PARTS)[number];

export interface Usage {
  cpuUs: Record<Part, number>;
  peakBytes: Record<ProductPart, number>;
}

export function byPart<Name extends Part>(
  parts: readonly Name[],
  figureOf: (part: Name) => number,
): Record<Name, number> {
  return Object.fromEntries(parts.map((part) => [part, figureOf(part)])) as Record<Name, number>;
}

/** For work that has no result without these figures. */
export function measured({ cpuUs, peakBytes }: Partial<Usage>): Usage {
  if (!cpuUs || !peakBytes) throw new Error('This work needs /proc, which only Linux has.');
  return { cpuUs, peakBytes };
}

const PART_BY_COMMAND: Record<string, ProductPart> = { postgres: 'postgres', java: 'broker' };
const HAS_PROC = existsSync('/proc/self/stat');
/** /proc counts in hundredths of a second, whatever the kernel's own tick. */
const TICK_US = 10_000;

/** A process may end between being listed and being read. */
function read(pid: number | '.', file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return '';
  }
}

function statOf(pid: number) {
  const [, command = '', rest = ''] = /\((.*)\) (.*)/s.exec(read(pid, 'stat')) ?? [];
  const fields = rest.split(' ').map(Number);
  // A process's own time, then that of its children that have ended.
  const [user = 0, system = 0, endedUser = 0, endedSystem = 0] = fields.slice(11, 15);
  const ownUs = (user + system) * TICK_US;
  return { pid, command, parent: fields[1], ownUs, allUs: ownUs + (endedUser + endedSystem) * TICK_US };
}

/** Time in which the machine's cores had work, but its host ran something else. */
export function stolenUs(): number {
  return Number(read('.', 'stat').split(/\s+/)[8]) * TICK_US;
}

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);

export const productUs = (cpuUs: Usage['cpuUs']): number => sum(PRODUCT_PARTS.map((part) => cpuUs[part]));

/** Pages that the processes share, such as PostgreSQL's buffers, count once. */
export function residentBytes(processes: { pid?: number }[]): number {
  const statuses = processes.map(({ pid }) => (pid === undefined ? '' : read(pid, 'status')));
  const field = (name: string) =>
    statuses.map((text) => Number(RegExp(`${name}:\\s*(\\d+)`).exec(text)?.[1] ?? 0));
  return (
    (sum(field('RssAnon')) + Math.max(0, ...field('RssFile')) + Math.max(0, ...field('RssShmem'))) * 1024
  );
}

/** Watches the product's process tree, from its making until `finish`. */
export class UsageMeter {
  readonly peakBytes = byPart(PRODUCT_PARTS, () => 0);
  readonly productPid: number;
  readonly receiverPid: number;
  readonly before?: Usage['cpuUs'];
  readonly timer?: NodeJS.Timeout;

  constructor(productPid: number, receiverPid: number) {
    this.productPid = productPid;
    this.receiverPid = receiverPid;
    if (!HAS_PROC) return;
    this.before = this.sample();
    this.timer = setInterval(() => this.sample(), 1000).unref();
  }

  /** Waits up to 3 s for the product to go quiet: results are stored after the last arrival, and that work counts. */
  async finish(): Promise<Partial<Usage>> {
    clearInterval(this.timer);
    const { before } = this;
    if (!before) return sleep(1000, {});
    let now = this.sample();
    for (let waited = 0, isBusy = true; isBusy && waited < 3000; waited += 250) {
      const previous = now;
      await sleep(250);
      now = this.sample();
      isBusy = productUs(now) - productUs(previous) > 4 * TICK_US;
    }
    const cpuUs = byPart(ALL_PARTS, (part) => now[part] - before[part]);
    return { cpuUs, peakBytes: this.peakBytes };
  }

  /** Notes the memory in use, and gives the CPU time so far. */
  sample(): Usage['cpuUs'] {
    const all = readdirSync('/proc').map(Number).filter(Number.isInteger).map(statOf);
    const tree = all.filter(({ pid }) => pid === this.productPid);
    for (const { pid } of tree) tree.push(...all.filter(({ parent }) => parent === pid));

    const cpuUs = byPart(PRODUCT_PARTS, (part) => {
      const processes = tree.filter(({ command }) => (PART_BY_COMMAND[command] ?? 'node') === part);
      this.peakBytes[part] = Math.max(this.peakBytes[part], residentBytes(processes));
      return sum(processes.map(({ allUs }) => allUs));
    });
    return {
      ...cpuUs,
      driver: statOf(process.pid).ownUs,
      receiver: statOf(this.receiverPid).ownUs,
      stolen: stolenUs(),
    };
  }
}
