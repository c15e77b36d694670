import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { canonicalNumber, compareNumbers, ExactNumber, parseJson } from './index.js';

const seeded = { seed: 20260115, numRuns: 3000 };
const numberText = fc.stringMatching(/^-?(0|[1-9][0-9]{0,19})(\.[0-9]{1,19})?([eE][+-]?[0-3]?[0-9]{1,2})?$/);

/** The value times 10^500, which is whole for every generated text. */
function scaled(text) {
  const [mantissa, exponent = 0] = text.split(/e/i);
  const [whole, fraction = ''] = mantissa.split('.');
  return BigInt(whole + fraction) * 10n ** BigInt(500 + Number(exponent) - fraction.length);
}

test.each([
  '9007199254740993',
  '1e400',
  '-1E-400',
  '0.1234567890123456789012',
  '1152921504606846976',
  '4e-324',
])('%s keeps its digits', (text) => expect(parseJson(text)).toStrictEqual(new ExactNumber(text)));

test.each([
  '15.00',
  '1.10',
  '9007199254740992',
  '0.30000000000000004',
  '1.000000000000000000',
  '0e999',
  '1e308',
])('%s is an ordinary number', (text) => expect(parseJson(text)).toBe(Number(text)));

test('an exact number holds nothing but a number', () => {
  expect(() => new ExactNumber('1,"admin":true')).toThrow('JSON number');
});

test('a number is exact just when a double would change its value', () => {
  fc.assert(
    fc.property(numberText, (text) => {
      const survives = Number.isFinite(Number(text)) && scaled(String(Number(text))) === scaled(text);
      expect(parseJson(`{"n": ${text}}`).n).toStrictEqual(survives ? Number(text) : new ExactNumber(text));
    }),
    seeded,
  );
});

test('order and equality agree with integer arithmetic, among near neighbours too', () => {
  const neighbours = fc
    .tuple(fc.constantFrom('900719925474099', '-900719925474099', '0.1000000000000000'), fc.nat(9), fc.nat(9))
    .map(([stem, a, b]) => [`${stem}${a}`, `${stem}${b}e0`]);
  fc.assert(
    fc.property(fc.oneof(neighbours, fc.tuple(numberText, numberText)), ([a, b]) => {
      const expected = Math.sign(Number(scaled(a) - scaled(b)));
      expect(compareNumbers(parseJson(a), parseJson(b))).toBe(expected);
      expect(canonicalNumber(parseJson(a)) === canonicalNumber(parseJson(b))).toBe(expected === 0);
    }),
    seeded,
  );
});

test('exponents past 2^53 compare exactly', () => {
  expect(compareNumbers(parseJson('1e9007199254740993'), parseJson('1e9007199254740992'))).toBe(1);
  expect(compareNumbers(parseJson('1e9007199254740993'), parseJson('10e9007199254740992'))).toBe(0);
});
