import { describe, expect, test } from '@jest/globals';
import { checkEventData, definitionErrors } from './index.js';

function refusalOf(schema, data, tenant = 'acme') {
  const directory = { eventType: () => ({ name: 'order.shipped', schema }) };
  try {
    return checkEventData(directory, tenant, {
      type: 'order.shipped',
      data: Buffer.from(JSON.stringify(data)),
    });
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

  test('whose check would never end is refused, and good ones still pass', () => {
    const schema = { pattern: '^(a+)+$' };
    expect(refusalOf(schema, `${'a'.repeat(100)}!`, 'careless').code).toBe('schema_check_too_costly');
    expect(refusalOf(schema, 'aaa')).toBeUndefined();
  });
});

describe('a definition', () => {
  test.each([
    [{ type: 'text' }, null, 'schema.type'],
    [{ pattern: '(' }, null, 'schema'],
    [{ $ref: 'https://schemas.test/order.json' }, null, 'schema'],
    [{ $ref: '#' }, null, 'schema'],
    [{ $async: true }, null, 'schema'],
    [{ $schema: 'http://json-schema.org/draft-04/schema#' }, null, 'schema'],
    [{ required: ['total'] }, {}, 'example.total'],
  ])('of %j with the example %j is refused', (schema, example, field) => {
    expect(definitionErrors(schema, example)).toMatchObject([{ field }]);
  });

  test('may repeat an $id, have unknown keywords, and lack an example', () => {
    const schema = { $id: 'https://schemas.test/order', type: 'object', 'x-owner': 'sales' };
    expect([definitionErrors(schema, null), definitionErrors({ ...schema }, {})]).toEqual([[], []]);
  });
});
