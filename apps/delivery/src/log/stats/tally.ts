import type { Tally } from '#contracts';

export interface BandCounts {
  band: number;
  succeeded: number;
  failed: number;
  dead: number;
  durationMs: number;
}

/** The mean of the band in which that share of the attempts is reached: within the band, and exact for a steady receiver. */
function percentile(rows: BandCounts[], attempts: number, share: number): number {
  let seen = 0;
  for (let band = 0; ; band++) {
    const inBand = rows.filter((row) => row.band === band);
    const count = sum(inBand, (row) => row.succeeded + row.failed);
    seen += count;
    if (count > 0 && seen >= attempts * share)
      return Math.round(sum(inBand, (row) => row.durationMs) / count);
  }
}

function sum(rows: BandCounts[], of: (row: BandCounts) => number): number {
  return rows.reduce((total, row) => total + of(row), 0);
}

export function tally(rows: BandCounts[]): Tally {
  const succeeded = sum(rows, (row) => row.succeeded);
  const failed = sum(rows, (row) => row.failed);
  const attempts = succeeded + failed;
  const counts = { attempts, succeeded, failed, dead: sum(rows, (row) => row.dead) };
  if (attempts === 0) return { ...counts, successRate: null, latencyMs: null };
  const mean = Math.round(sum(rows, (row) => row.durationMs) / attempts);
  const at = (share: number): number => percentile(rows, attempts, share);
  return {
    ...counts,
    successRate: succeeded / attempts,
    latencyMs: { mean, p50: at(0.5), p95: at(0.95), p99: at(0.99) },
  };
}
