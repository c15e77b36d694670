/** Counts, by kind. */
export type Faults = Record<string, number>;

const FAULT_WORDS: Record<string, string> = {
  outOfOrder: 'out of order',
  badSignature: 'badly signed',
  tooSlow: 'too slow',
  tooLarge: 'over the memory limit',
  exits: 'ended the process',
};

export function addFaults(total: Faults, faults: Faults): Faults {
  for (const [kind, count] of Object.entries(faults)) total[kind] = (total[kind] ?? 0) + count;
  return total;
}

/** One line for each result that had a fault. */
export function faultLines(results: { title: string; faults: Faults }[]): string[] {
  return results.flatMap(({ title, faults }) => {
    const found = Object.entries(faults).filter(([, count]) => count !== 0);
    const words = found.map(([kind, count]) => `${count} ${FAULT_WORDS[kind] ?? kind}`);
    return words.length === 0 ? [] : [`${title}: ${words.join(', ')}.`];
  });
}
