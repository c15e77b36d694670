import { faultLines, type Faults } from './faults.js';
import type { Run } from './measure.js';
import { median, medianIfMeasured } from './statistics.js';
import { ALL_PARTS, byPart, measured, PRODUCT_PARTS, type Part } from './usage.js';
import type { Outcome } from './work.js';

type Figure = 'rate' | 'L' | 'ratio' | 'p50Ms' | 'p99Ms';
type ByPart = 'cpuUsPerDelivery' | 'peakMiB';
type Summary = Partial<Record<Figure, number> & Record<ByPart, Partial<Record<Part, number>>>>;

export interface ScenarioResult {
  name: string;
  title: string;
  summary: Summary;
  faults: Faults;
  runs: Run[];
}

export interface Conditions {
  machine: { cpu?: string; cores: number; node: string };
  runs: number;
  scale: number;
  seed: string;
}

export interface Report extends Conditions {
  scenarios: ScenarioResult[];
  trials: (Outcome & { name: string; title: string })[];
}

/** Medians of the runs, but the highest of their peaks. */
export function summarize(runs: Run[]): Summary {
  const middle = (figure: Figure) => medianIfMeasured(runs.map((run) => run[figure]));
  return {
    rate: middle('rate'),
    L: middle('L'),
    ratio: middle('ratio'),
    p50Ms: middle('p50Ms'),
    p99Ms: middle('p99Ms'),
    ...(runs[0]?.cpuUs && {
      cpuUsPerDelivery: byPart(ALL_PARTS, (part) =>
        median(runs.map((run) => measured(run).cpuUs[part] / run.deliveries)),
      ),
      peakMiB: byPart(
        PRODUCT_PARTS,
        (part) => Math.max(...runs.map((run) => measured(run).peakBytes[part])) / 2 ** 20,
      ),
    }),
  };
}

export const whole = (value?: number): string =>
  value === undefined ? '-' : Math.round(value).toLocaleString('en-US');

export function signedPercent(ratio: number): string {
  return `${ratio >= 1 ? '+' : ''}${Math.round((ratio - 1) * 100)}%`;
}

export function headline({ ratio, p50Ms, p99Ms }: Summary): string {
  if (p50Ms !== undefined && p99Ms !== undefined)
    return `p50 ${p50Ms.toFixed(1)} ms, p99 ${p99Ms.toFixed(1)} ms`;
  return ratio === undefined ? '-' : `${ratio.toFixed(3)} L`;
}

export function table(heading: string[], body: string[][]): string {
  const rows = [heading, ...body];
  const width = (column: number) => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  const pad = (cell: string, column: number) =>
    column === 0 ? cell.padEnd(width(0)) : cell.padStart(width(column));
  return rows.map((row) => row.map(pad).join('   ')).join('\n');
}

export function conditionsLine({ machine, runs, seed }: Conditions): string {
  return `${machine.cores} cores of ${machine.cpu}, Node ${machine.node}. Medians of ${runs}, seed ${seed}.`;
}

export function verdict(faults: string[]): string {
  return faults.length === 0
    ? 'Nothing was missing, repeated or out of order.'
    : `FAILED\n${faults.join('\n')}`;
}

export function formatReport(report: Report): string {
  const { scenarios, trials } = report;
  const section = (heading: string[], cells: (result: ScenarioResult) => string[]) =>
    table(
      heading,
      scenarios.map((each) => [each.title, ...cells(each)]),
    );
  const usage = (title: string, parts: readonly Part[], name: ByPart) => {
    return section([title, ...parts], ({ summary }) => parts.map((part) => whole(summary[name]?.[part])));
  };
  const speed = [
    section(['Work', 'result', 'deliveries/s', 'L'], ({ summary }) => [
      headline(summary),
      whole(summary.rate),
      whole(summary.L),
    ]),
    usage('CPU for each delivery, µs', ALL_PARTS, 'cpuUsPerDelivery'),
    usage('Peak memory, MiB', PRODUCT_PARTS, 'peakMiB'),
  ];
  const findings = table(
    ['Trial', 'result', 'against'],
    trials.flatMap(({ findings }) => findings.map(({ title, result, target }) => [title, result, target])),
  );
  return [
    conditionsLine(report),
    ...(scenarios.length > 0 ? speed : []),
    ...(trials.length > 0 ? [findings] : []),
    verdict(faultLines([...scenarios, ...trials])),
  ].join('\n\n');
}
