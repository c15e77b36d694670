import { Injectable } from '@nestjs/common';
import type { Flow } from '#contracts';
import { Database } from '#postgres';
import { Chores } from '#runtime';
import { clock, MINUTE, SECOND } from '#values';
import type { Commit } from '../../queue/commit.js';
import { Writer } from '../../queue/writer.js';
import { WANTED_ENDINGS } from '../../sending/results.js';

export const FLOWS = ['events', 'succeeded', 'failed', 'dead', 'rejected'] as const;

export function flowOf(count: (name: keyof Flow) => number): Flow {
  return Object.fromEntries(FLOWS.map((name) => [name, count(name)])) as Record<keyof Flow, number>;
}

const ADD = `
  INSERT INTO delivery.totals AS t (at, ${FLOWS.join()}) VALUES ($1, $2, $3, $4, $5, $6)
  ON CONFLICT (at) DO UPDATE SET ${FLOWS.map((name) => `${name} = t.${name} + excluded.${name}`).join()}`;

/** Counts in memory and stores once a second, so that no commit pays for it. A crash or an outage loses that second. */
@Injectable()
export class Totals {
  #counts = flowOf(() => 0);

  constructor(
    private readonly database: Database,
    writer: Writer,
    chores: Chores,
  ) {
    writer.on('stored', (commit) => this.#count(commit));
    chores.add('Storing totals', SECOND, () => this.#store());
  }

  add(name: keyof Flow, count: number): void {
    this.#counts[name] += count;
  }

  #count({ arrivals, results }: Commit): void {
    const counts = this.#counts;
    for (const { first } of arrivals) if (first) counts.events++;
    for (const { ok, ending } of results) {
      if (ok) counts.succeeded++;
      else if (ok === false) counts.failed++;
      if (!ok && ending && ending !== 'succeeded' && !WANTED_ENDINGS.includes(ending)) counts.dead++;
    }
  }

  async #store(): Promise<void> {
    const counts = FLOWS.map((name) => this.#counts[name]);
    if (counts.every((count) => count === 0)) return;
    this.#counts = flowOf(() => 0);
    await this.database.change(ADD, [new Date(Math.floor(clock.now() / MINUTE) * MINUTE), ...counts]);
  }
}
