import { renameSync, writeFileSync } from 'node:fs';
import { expect } from '@jest/globals';
import { eventually } from './eventually.js';
import type { HookyardProcess } from './process.js';
import type { Hookyard } from './hookyard.js';

export const NODE_OPTIONS = `--import=${new URL('shifted-date.js', import.meta.url).href}`;
const SQL_CLOCKS = ['now', 'clock_timestamp', 'statement_timestamp', 'transaction_timestamp'];

/**
 * The time that an installation lives in. Stored ids, ages, overlaps and expiries all hold times, so a
 * fixture is left as it was written, and the clock is set back to it.
 */
export class Clock {
  private readonly shiftMs: number;

  constructor(startsAt: number) {
    this.shiftMs = startsAt - Date.now();
  }

  now() {
    return Date.now() + this.shiftMs;
  }

  /** For the processes that start from now on, and for their SQL, which finds these functions before PostgreSQL's. */
  async govern(hookyard: Hookyard) {
    Object.assign(hookyard.env, { NODE_OPTIONS, TEST_CLOCK_SHIFT_MS: String(this.shiftMs) });
    await shiftDatabase(hookyard, this.shiftMs);
  }
}

/** Sessions that began before the first call keep PostgreSQL's own clock. */
export async function shiftDatabase(hookyard: Hookyard, shiftMs: number) {
  const [{ name }] = await hookyard.sql('SELECT current_database() AS name');
  const functions = SQL_CLOCKS.map(
    (clock) => `CREATE OR REPLACE FUNCTION clock.${clock}() RETURNS timestamptz LANGUAGE sql
      ${clock === 'clock_timestamp' ? 'VOLATILE' : 'STABLE'}
      RETURN pg_catalog.${clock}() + interval '${shiftMs / 1000} seconds';`,
  );
  await hookyard.sql(`
    CREATE SCHEMA IF NOT EXISTS clock;
    ${functions.join('\n')}
    ALTER DATABASE ${name} SET search_path = public, clock, pg_catalog`);
}

/** A host's clock, for the processes that are given its `env`. */
export class SteppingClock {
  readonly env;

  constructor(
    private readonly file: string,
    shiftMs = 0,
  ) {
    this.env = { NODE_OPTIONS, TEST_CLOCK_FILE: file };
    writeFileSync(file, String(shiftMs));
  }

  async step(shiftMs: number, process: HookyardProcess) {
    const from = process.output.length;
    writeFileSync(`${this.file}.new`, String(shiftMs));
    renameSync(`${this.file}.new`, this.file);
    await eventually(() => expect(process.output.slice(from)).toContain(`shifted by ${shiftMs}.`));
  }
}
