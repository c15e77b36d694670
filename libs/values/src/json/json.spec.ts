import { isUtf8 } from 'node:buffer';
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import {
  compactJson,
  ExactNumber,
  isJsonObject,
  JsonError,
  parseJson,
  splitJson,
  stringifyJson,
} from './index.js';

const seeded = { seed: 20260115, numRuns: 500 };
const BIG = '9007199254740993';
const bytes = (text) => Buffer.from(text);
const jsonText = fc
  .tuple(fc.jsonValue({ stringUnit: 'binary' }), fc.constantFrom('', ' ', '\t', '\r\n'))
  .map(([value, space]) => JSON.stringify(value, null, space));

function failure(run) {
  try {
    run();
  } catch (error) {
    if (error instanceof JsonError) return error;
    throw error;
  }
}

describe('parseJson', () => {
  test('agrees with JSON.parse, with or without an exact number nearby', () => {
    fc.assert(
      fc.property(jsonText, (text) => {
        expect(parseJson(bytes(text))).toEqual(JSON.parse(text));
        expect(parseJson(`[${text}, ${BIG}]`)).toEqual([JSON.parse(text), new ExactNumber(BIG)]);
      }),
      seeded,
    );
  });

  test('leaves number-like text in strings alone', () => {
    expect(parseJson(`["a:${BIG}", "\\\\", "\\",1e400"]`)).toEqual([`a:${BIG}`, '\\', '",1e400']);
  });

  test.each(['1', BIG])('keeps __proto__ as an own key beside %s', (number) => {
    const text = `{"__proto__":{"admin":true},"n":${number}}`;
    const value = parseJson(text);
    expect(Object.keys(value)).toEqual(['__proto__', 'n']);
    expect(value.admin).toBeUndefined();
    expect(stringifyJson(value)).toBe(text);
  });

  test.each(['1', BIG])('reads and writes %s at a depth of 100,000', (number) => {
    const text = '['.repeat(100_000) + number + ']'.repeat(100_000);
    expect(stringifyJson(parseJson(text))).toBe(text);
  });

  test.each([
    ['', 'line 1, column 1: expected a value, but found the end of the text'],
    ['{"é":1,\n  secret}', 'line 2, column 3: expected a key in double quotes, but found "s"'],
    ['{"é":1,}', 'line 1, column 8: expected a key in double quotes, but found "}"'],
    ['[01]', 'line 1, column 3: expected "," or "]", but found "1"'],
    ['\ufeff{}', 'line 1, column 1: expected a value, but found a byte order mark'],
    ['{} 😀', 'line 1, column 4: expected nothing after the value, but found U+1F600'],
  ])('says where %j goes wrong', (text, message) => {
    for (const source of [text, bytes(text)]) {
      expect(failure(() => parseJson(source))).toMatchObject({
        reason: 'syntax',
        message: `Invalid JSON at ${message}.`,
      });
    }
  });

  test.each(['ff', 'c080', 'eda080', 'f4908080', 'e282'])('refuses the bytes %s as bad UTF-8', (hex) => {
    const error = failure(() => parseJson(Buffer.from(`22${hex}22`, 'hex')));
    expect(error).toMatchObject({ reason: 'encoding', message: expect.stringContaining('byte 2') });
  });
});

describe('splitJson', () => {
  test('gives members as written, without the space around them', () => {
    const { members, repeated } = splitJson(bytes(' { "d\\u0061ta" : {"a": 1.10, "b":"\\/"} ,"é":[ ] } '), 9);
    expect([...members].map(([key, value]) => [key, String(value)])).toEqual([
      ['data', '{"a": 1.10, "b":"\\/"}'],
      ['é', '[ ]'],
    ]);
    expect(repeated).toBeUndefined();
  });

  test('names a repeated top-level key, however it is spelled', () => {
    expect(splitJson(bytes('{"a":1,"\\u0061":2}'), 9).repeated).toBe('a');
    expect(splitJson(bytes('{"a":{"b":1,"b":2}}'), 9).repeated).toBeUndefined();
    expect(splitJson(bytes('"a"'), 9)).toEqual({ kind: 'scalar' });
  });

  test('counts the top container as depth 1, and an empty one too', () => {
    for (const read of [splitJson, parseJson]) {
      expect(failure(() => read(bytes('{"a":[{}]}'), 3))).toBeUndefined();
      expect(failure(() => read(bytes('{"a":[{}]}'), 2))?.reason).toBe('depth');
    }
  });

  test('gives back any items that were joined', () => {
    fc.assert(
      fc.property(fc.array(jsonText), (texts) => {
        expect(splitJson(bytes(`[ ${texts.join(' ,\n')} ]`), 1000).items.map(String)).toEqual(texts);
      }),
      seeded,
    );
  });

  test('accepts damaged text exactly when it is UTF-8 that JSON.parse reads', () => {
    const byte = fc.oneof(fc.constantFrom(...bytes('{}[],:"\\u0e.-+ ')), fc.nat(255));
    fc.assert(
      fc.property(jsonText, fc.nat(), fc.nat(2), fc.array(byte, { maxLength: 2 }), (text, at, cut, added) => {
        const damaged = [...bytes(text)];
        damaged.splice(at % damaged.length, cut, ...added);
        const source = Buffer.from(damaged);
        let valid = isUtf8(source);
        try {
          JSON.parse(String(source));
        } catch {
          valid = false;
        }
        expect(!failure(() => splitJson(source, 1000))).toBe(valid);
        expect(!failure(() => parseJson(source))).toBe(valid);
      }),
      { ...seeded, numRuns: 5000 },
    );
  });
});

describe('stringifyJson', () => {
  test('treats everything but an exact number as JSON.stringify does', () => {
    fc.assert(
      fc.property(fc.anything({ withDate: true, withBoxedValues: true, withSparseArray: true }), (value) => {
        const native = JSON.stringify({ value, again: value, n: 0 });
        expect(stringifyJson({ value, again: value, n: new ExactNumber(BIG) })).toBe(
          `${native.slice(0, -2)}${BIG}}`,
        );
      }),
      seeded,
    );
  });
});

describe('compactJson', () => {
  test('rewrites what JavaScript would, except a number it would change', () => {
    const source = `{"b": 15.00, "10": "\\u00e9\\/", "id": ${BIG}, "s": "\\ud83d\\u0000"}`;
    expect(String(compactJson(bytes(source)))).toBe(`{"10":"é/","b":15,"id":${BIG},"s":"\\ud83d\\u0000"}`);
  });

  test('a double that was printed with 17 digits is sent as JavaScript prints it', () => {
    const kept = `${BIG},12345678901234568000.0,12345678901234567168,19.989999999999999,0.12345678901234567890123,1e400`;
    expect(String(compactJson(bytes(`[19.989999999999998,${kept}]`)))).toBe(`[19.99,${kept}]`);
    const law = fc.property(fc.double({ min: -1e15, max: 1e15, noNaN: true }), (double) => {
      for (const text of [double.toPrecision(17), double.toExponential(16), double.toPrecision(21)])
        expect(String(compactJson(bytes(text)))).toBe(JSON.stringify(double));
    });
    fc.assert(law, seeded);
  });

  test('gives what a receiver gets from parse and stringify', () => {
    fc.assert(
      fc.property(jsonText, (text) => {
        expect(String(compactJson(bytes(text)))).toBe(JSON.stringify(JSON.parse(text)));
      }),
      seeded,
    );
  });
});

test('isJsonObject tells objects from arrays, null and exact numbers', () => {
  expect(parseJson(`[{}, [], null, ${BIG}, "a"]`).map(isJsonObject)).toEqual([
    true,
    false,
    false,
    false,
    false,
  ]);
});
