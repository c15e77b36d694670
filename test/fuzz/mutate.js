/** A quick generator of whole numbers below a bound (mulberry32). */
export function generator(seed) {
  return (bound) => {
    seed = (seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 15), 1 | seed);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) % bound;
  };
}

export const pick = (below, choices) => choices[below(choices.length)];

const BYTES = [
  '00',
  'ff',
  '7f',
  '80',
  'ffffffff',
  '7fffffff',
  'feffffffffffffffff01',
  'ffffffff0f',
  'eda080',
  'efbbbf',
];
const WORDS = [
  '{',
  '}',
  '[',
  ']',
  '"',
  '\\',
  '\\u',
  '\\ud800',
  ',',
  ':',
  '|',
  "'",
  '.',
  '-',
  'e',
  '1e400',
  '-0',
  'null',
  '{{',
  '__proto__',
  '12345678901234567890',
];
const TOKENS = [...BYTES.map((hex) => Buffer.from(hex, 'hex')), ...WORDS.map((word) => Buffer.from(word))];

/** A few changes of the kinds that break parsers: a flipped bit, a cut, an edge value, a repeat, a splice. */
export function mutated(below, seeds) {
  let bytes = Buffer.from(pick(below, seeds));
  for (let changes = 1 + below(4); changes > 0; changes--) {
    const at = below(bytes.length + 1);
    const [before, after] = [bytes.subarray(0, at), bytes.subarray(at)];
    const some = after.subarray(0, 1 + below(12));
    const token = pick(below, TOKENS);
    const parts = pick(below, [
      () => [before, Buffer.of(after[0] ^ (1 << below(8))), after.subarray(1)],
      () => [before, Buffer.of(below(256)), after.subarray(1)],
      () => [before, after.subarray(some.length)],
      () => [before, token, after],
      () => [before, token, after.subarray(token.length)],
      () => [before, ...Array(below(50) === 0 ? below(3000) : 2).fill(some), after],
      () => [before, Buffer.from(pick(below, seeds)).subarray(below(40))],
    ])();
    bytes = Buffer.concat(parts);
  }
  return bytes;
}

/** Any JSON, made of these words. */
export function jsonOf(below, words, depth = 4) {
  const several = (make) => Array.from({ length: below(4) }, make);
  const inner = () => jsonOf(below, words, depth - 1);
  return pick(below, [
    () => pick(below, words),
    () => pick(below, [0, 1, -1, 2.5, 1e21, true, false, null, '']),
    () => (depth > 0 ? several(inner) : []),
    ...Array(3).fill(() =>
      depth > 0 ? Object.fromEntries(several(() => [pick(below, words), inner()])) : 1,
    ),
  ])();
}
