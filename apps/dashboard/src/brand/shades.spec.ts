import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { shadesOf } from './shades.js';

/** WCAG 2's formula. */
function luminance(color) {
  const [r, g, b] = Buffer.from(color.slice(1), 'hex');
  const linear = (level) =>
    level / 255 <= 0.04045 ? level / 255 / 12.92 : ((level / 255 + 0.055) / 1.055) ** 2.4;
  return 0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b) + 0.05;
}

test('a colour that is dark enough stays as it is', () => {
  expect([shadesOf('#1a237e')[8], shadesOf('#036')[8]]).toEqual(['#1a237e', '#003366']);
});

test('any colour gives links that can be read in both themes', () => {
  const property = fc.property(fc.stringMatching(/^#[\da-f]{6}$/), (color) => {
    const shades = shadesOf(color);
    expect(shades).toHaveLength(10);
    expect(luminance('#ffffff') / luminance(shades[8])).toBeGreaterThan(4.5);
    expect(luminance(shades[3]) / luminance('#242424')).toBeGreaterThan(4.5);
  });
  fc.assert(property, { seed: 18, examples: [['#ffffff'], ['#000000'], ['#ffff00']] });
});
