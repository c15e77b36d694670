// The arithmetic and the words of a comparison. Every ratio is the working tree's figure over the commit's.
import { faultLines, type Faults } from './faults.js';
import { conditionsLine, table, verdict, whole, type Conditions } from './report.js';
import { medianIfMeasured } from './statistics.js';

export interface Sides<Each> {
  commit: Each;
  tree: Each;
}

/** A side that lacks a figure in any round has no median. */
interface Compared extends Sides<number | undefined> {
  name: string;
  ratio?: number;
  /** The ratio of each round. */
  ratios: (number | undefined)[];
}

export interface ComparedWork {
  name: string;
  measures: Compared[];
  /** All that each round measured. Its sides are in the order in which they ran. */
  rounds: Sides<object>[];
  faults: Sides<Faults>;
}

export interface Comparison extends Conditions {
  against: string;
  work: ComparedWork[];
  leftOut: string[];
  /** Why each piece of work that ended in an error did. */
  failed: string[];
}

const ratioOf = (tree?: number, commit?: number) =>
  tree !== undefined && commit ? tree / commit : undefined;

export function compareRounds<Result>(
  rounds: Sides<Result>[],
  measuresOf: (result: Result) => Record<string, number | undefined>,
): Compared[] {
  const measured = rounds.map(({ commit, tree }) => ({ commit: measuresOf(commit), tree: measuresOf(tree) }));
  const names = new Set(measured.flatMap(({ commit, tree }) => Object.keys({ ...tree, ...commit })));
  return [...names].map((name) => {
    const commit = medianIfMeasured(measured.map((round) => round.commit[name]));
    const tree = medianIfMeasured(measured.map((round) => round.tree[name]));
    const ratios = measured.map((round) => ratioOf(round.tree[name], round.commit[name]));
    return { name, commit, tree, ratio: ratioOf(tree, commit), ratios };
  });
}

export function faultsOf({ work }: Comparison, side: keyof Sides<Faults>): string[] {
  return faultLines(work.map(({ name, faults }) => ({ title: name, faults: faults[side] })));
}

const figure = (value?: number) =>
  value === undefined || value >= 100 ? whole(value) : value.toPrecision(3);
const times = (ratio?: number) => ratio?.toFixed(2) ?? '-';

export function formatComparison(comparison: Comparison): string {
  const { work, leftOut, failed } = comparison;
  const against = comparison.against.slice(0, 7);
  const rows = work.flatMap(({ name, measures }) =>
    measures.map((each) => [
      `${name}: ${each.name}`,
      figure(each.commit),
      figure(each.tree),
      times(each.ratio),
      each.ratios.map(times).join(' '),
    ]),
  );
  const listed = (heading: string, lines: string[]) =>
    lines.length > 0 ? [[heading, ...lines].join('\n')] : [];
  const [own, theirs] = [faultsOf(comparison, 'tree'), faultsOf(comparison, 'commit')];
  return [
    `${conditionsLine(comparison)}\nA ratio is the working tree's figure over that of ${against}.`,
    ...(rows.length > 0 ? [table(['Work', against, 'working tree', 'ratio', 'each round'], rows)] : []),
    ...listed('Left out', leftOut),
    ...listed('FAILED to run', failed),
    ...listed(`Faults of ${against}`, theirs),
    ...(work.length === 0
      ? ['Nothing could be compared.']
      : own.length > 0 || theirs.length + failed.length === 0
        ? [verdict(own)]
        : []),
  ].join('\n\n');
}
