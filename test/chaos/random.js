import { createHash } from 'node:crypto';

/** A number from 0 up to 1 that the parts always give again. */
export function chance(...parts) {
  return createHash('md5').update(parts.join('/')).digest().readUInt32BE() / 2 ** 32;
}

/** A seeded sequence. Each part of a run has its own, so that timing does not change what another draws. */
export class Random {
  #draws = 0;

  constructor(...seed) {
    this.seed = seed;
  }

  between(min, max) {
    return min + chance(...this.seed, this.#draws++) * (max - min);
  }

  pick(items) {
    return items[Math.floor(this.between(0, items.length))];
  }

  shuffled(items) {
    const placed = items.map((item) => [this.between(0, 1), item]);
    return placed.sort(([a], [b]) => a - b).map(([, item]) => item);
  }
}
