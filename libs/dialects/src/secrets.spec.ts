import { expect, test } from '@jest/globals';
import { generateSecret, PRESETS, secretProblem } from './index.js';

const whsec = (size) => `whsec_${Buffer.alloc(size, 7).toString('base64')}`;

test('a generated secret holds 32 fresh bytes', () => {
  expect(generateSecret()).toMatch(/^whsec_[A-Za-z\d+/]{43}=$/);
  expect(generateSecret()).not.toBe(generateSecret());
});

test("a caller's secret has 16 printable characters or more", () => {
  expect(secretProblem('x'.repeat(16))).toBeUndefined();
  expect(secretProblem('x'.repeat(15))).toContain('16 to 1024');
  expect(secretProblem('😀'.repeat(8))).toContain('16 to 1024');
  expect(secretProblem(`${'x'.repeat(16)}\n`)).toContain('line break');
});

test('the size of a whsec_ key matters only to a dialect that decodes it', () => {
  const accepted = (preset) =>
    [23, 24, 75, 76].filter((size) => !secretProblem(whsec(size), PRESETS.get(preset)));
  expect(accepted('standard')).toEqual([24, 75]);
  expect(accepted('proign')).toEqual([23, 24, 75, 76]);
});
