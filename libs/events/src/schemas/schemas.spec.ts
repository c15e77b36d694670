import { describe, expect, test } from '@jest/globals';
import { Ajv2020 } from 'ajv/dist/2020.js';
import fc from 'fast-check';
import { atOnce, parseJson } from '#values';
import { compileSchema } from './compiling.js';
import { checkEventData, definitionErrors } from './index.js';

function refusalOf(schema, data, tenant = 'acme') {
  const directory = { eventType: () => ({ name: 'order.shipped', schema }) };
  try {
    return atOnce(
      checkEventData(directory, tenant, { type: 'order.shipped', data: Buffer.from(JSON.stringify(data)) }),
    );
  } catch (error) {
    return error;
  }
}

describe('an event', () => {
  test.each([
    [{ required: ['total'] }, {}, 'data.total: Is required'],
    [{ required: ['constructor'] }, {}, 'data.constructor: Is required'],
    [{ additionalProperties: false }, { 'a/b': 1 }, 'data.a/b: Is not allowed'],
    [
      { properties: { lines: { items: { type: 'string' } } } },
      { lines: ['a', 2] },
      'data.lines[1]: Must be string',
    ],
    [{ enum: ['a', 'b'] }, 'c', 'data: Must be one of ["a","b"]'],
    [{ format: 'email' }, 'nobody', 'data: Must match format "email"'],
    [
      { $schema: 'http://json-schema.org/draft-07/schema#', items: [{ type: 'number' }] },
      ['a'],
      'data[0]: Must be number',
    ],
  ])('against %j, %j is refused with its path', (schema, data, message) => {
    expect(refusalOf(schema, data).message).toContain(message);
  });

  test('whose check does not end at once leaves the main thread', () => {
    const directory = { eventType: () => ({ name: 'order.shipped', schema: { pattern: '^(a+)+$' } }) };
    const event = { type: 'order.shipped', data: Buffer.from(`"${'a'.repeat(100)}!"`) };
    expect(() => atOnce(checkEventData(directory, 'careless', event))).toThrow('awaits a call');
  });

  test('is judged by uniqueItems as Ajv itself would judge it', () => {
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 2 },
        fc.constantFrom(1, '1', null, 'null', true, '', 'a,b'),
        fc.array(tie('value'), { maxLength: 2 }),
        fc.dictionary(fc.constantFrom('a', 'b', '1'), tie('value')),
      ),
    }));
    const ours = compileSchema({ uniqueItems: true });
    const theirs = new Ajv2020({ strict: false }).compile({ uniqueItems: true });
    fc.assert(
      fc.property(fc.array(value, { maxLength: 5 }), (items) => {
        const json = JSON.stringify(items);
        expect(ours(json, 5000)?.message).toBe(
          theirs(JSON.parse(json)) ? undefined : theirs.errors[0].message,
        );
      }),
      {
        seed: 14,
        numRuns: 300,
        examples: [
          [
            [
              { a: 1, b: 2 },
              { b: 2, a: 1 },
            ],
          ],
        ],
      },
    );
  });

  test('with 50,000 objects under uniqueItems is judged, not given up on', () => {
    const lines = JSON.stringify(Array.from({ length: 50_000 }, (_, n) => ({ n })));
    expect(compileSchema({ uniqueItems: true })(lines, 5000)).toBeUndefined();
  });
});

describe('a schema as another tool writes it', () => {
  const draft = (number) => `"$schema":"http://json-schema.org/draft-0${number}/schema#"`;
  // prettier-ignore
  test.each([
    ['{"multipleOf":0.01}', '19.99', '19.991'],
    ['{"multipleOf":1e-8}', '1e308', '1e-9'],
    ['{"items":{"maximum":9007199254740992}}', '[9007199254740992]', '[9007199254740993]'],
    ['{"exclusiveMinimum":9007199254740992}', '9007199254740993', '9007199254740992'],
    ['{"enum":[{"a":9007199254740993}]}', '{"a":9007199254740993.0}', '{"a":9007199254740992}'],
    ['{"const":9007199254740993}', '9007199254740993', '9007199254740992'],
    ['{"if":{"properties":{"a":{"type":"string"}}},"unevaluatedProperties":false}', '{"a":"x"}', '{"a":1}'],
    ['{"if":{"properties":{"a":{"const":1}},"required":["a"]},"else":{"properties":{"b":true}},"unevaluatedProperties":false}', '{"a":1}', '{"a":2,"b":1}'],
    ['{"type":"integer"}', '1e400', '9007199254740993.5'],
    ['{"uniqueItems":true,"items":{"type":"integer"}}', '[9007199254740992,9007199254740993]', '[1,1.0]'],
    [`{${draft(4)},"id":"http://a.test/a","minimum":1,"exclusiveMinimum":true}`, '2', '1'],
    [`{${draft(4)},"allOf":[{"$ref":"#n"}],"definitions":{"n":{"id":"#n","type":"number"}}}`, '1', '"a"'],
    [`{${draft(6)},"$ref":"#/definitions/n","maximum":0,"definitions":{"n":{"type":"number"}}}`, '1', '"a"'],
    ['{"$id":"#/a","items":[{"type":"number"}],"additionalItems":false}', '[1]', '[1,2]'],
    ['{"properties":{"a":{"required":true,"id":"a","examples":{"one":1}}}}', '{"a":1}', '{}'],
    ['{"nullable":true,"allOf":[{"type":"object"}]}', 'null', '1'],
    ['{"$ref":"urn:a:n","$defs":{"n":{"$id":"urn:a:n","$ref":"#/$defs/m","$defs":{"m":{"type":"number"}}}}}', '1', '"a"'],
    ['{"items":{"$dynamicRef":"#n"},"$defs":{"n":{"$dynamicAnchor":"n","type":"number"}}}', '[1]', '[[]]'],
    ['{"$ref":"list","$defs":{"own":{"$dynamicAnchor":"n","type":"number"},"list":{"$id":"list","items":{"$dynamicRef":"#n"},"$defs":{"any":{"$dynamicAnchor":"n"}}}}}', '[1]', '[[]]'],
    ['{"$dynamicAnchor":"tree","type":"array","items":{"$dynamicRef":"#tree"}}', '[[[]]]', '[[1]]'],
    ['{"properties":{"__proto__":{"type":"number"}}}', '{"__proto__":1}', '{"__proto__":"a"}'],
    ['{"nullable":true,"type":"object","oneOf":[{"type":"object"}]}', 'null', '1'],
    ['{"properties":{"nullable":{"nullable":false,"allOf":[{"type":"boolean"}]}}}', '{"nullable":true}', '{"nullable":null}'],
    [String.raw`{"pattern":"^\\d{3}\\-[\\w-.]+\\@$"}`, '"123-a.-@"', '"123-a!@"'],
    [String.raw`{"pattern":"(?i)\\A(?P<a>[[:alpha:]]++){x}\\z"}`, '"aB{X}"', '"a1{x}"'],
    [String.raw`{"pattern":"^\\p{IsLatin}\\p{Digit}\\pL\\Q.*\\E$"}`, '"é1ж.*"', '"ж1ж.*"'],
  ])('%s takes %s and not %s', (text, good, bad) => {
    const schema = parseJson(text);
    expect(definitionErrors(schema, null)).toEqual([]);
    expect([good, bad].map((json) => compileSchema(schema)(json, 5000))).toEqual([undefined, expect.any(Object)]);
  });

  test('a price is a multiple of a cent, and no number between two prices is', () => {
    const check = compileSchema({ multipleOf: 0.01 });
    const law = fc.property(fc.bigInt(0n, 10n ** 25n), fc.integer({ min: 1, max: 9 }), (cents, more) => {
      expect(check(`${cents}e-2`, 5000)).toBeUndefined();
      expect(check(`${cents * 10n + BigInt(more)}e-3`, 5000)).toMatchObject({ keyword: 'multipleOf' });
    });
    fc.assert(law, { seed: 16 });
  });
});

describe('a definition', () => {
  test.each([
    [{ type: 'text' }, null, 'schema.type'],
    [{ pattern: '(' }, null, 'schema'],
    [{ $ref: 'https://schemas.test/order.json' }, null, 'schema'],
    [{ $ref: '#' }, null, 'schema'],
    [{ $async: true }, null, 'schema'],
    [{ contains: { type: 'string' }, unevaluatedItems: false }, null, 'schema'],
    [
      {
        $ref: 'a',
        $defs: {
          a: { $id: 'a', $dynamicAnchor: 'n', items: { $ref: 'b' } },
          b: { $id: 'b', $dynamicAnchor: 'n', items: { $dynamicRef: '#n' } },
        },
      },
      null,
      'schema',
    ],
    [{ $schema: 'http://json-schema.org/draft-03/schema#' }, null, 'schema'],
    [{ required: ['total'] }, {}, 'example.total'],
  ])('of %j with the example %j is refused', (schema, example, field) => {
    expect(definitionErrors(schema, example)).toMatchObject([{ field }]);
  });

  test('may repeat an $id, have unknown keywords, and lack an example', () => {
    const schema = { $id: 'https://schemas.test/order', type: 'object', 'x-owner': 'sales' };
    expect([definitionErrors(schema, null), definitionErrors({ ...schema }, {})]).toEqual([[], []]);
  });
});
