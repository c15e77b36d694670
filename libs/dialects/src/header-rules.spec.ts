import { expect, test } from '@jest/globals';
import { compileDialect, customHeaderProblem, PRESETS } from './index.js';

const problem = (name, value, preset = 'standard') =>
  customHeaderProblem(name, value, compileDialect(PRESETS.get(preset)));

test.each([
  ['content-LENGTH', 'hunter2', 'Hookyard sets'],
  ['Webhook-Signature', 'hunter2', 'dialect sets'],
  ['Transfer-Encoding', 'hunter2', 'how the request travels'],
  ['Proxy-Authorization', 'hunter2', 'how the request travels'],
  ['Authorization: hunter2', '', 'not a valid header name'],
  ['__proto__', 'hunter2', 'not a valid header name'],
  ['X-Token', 'hunter2漢字', 'printable ASCII'],
  ['X-Token', 'hunter2\n', 'printable ASCII'],
])('%s: %j is refused without quoting the value', (name, value, words) => {
  expect(problem(name, value)).toContain(words);
  expect(problem(name, value)).not.toContain('hunter2');
});

test("credentials and another dialect's names are allowed", () => {
  expect(problem('Authorization', 'Bearer hunter2')).toBeUndefined();
  expect(problem('Webhook-Signature', 'x', 'regen')).toBeUndefined();
});
