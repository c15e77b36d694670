import { expect, test } from '@jest/globals';
import { run } from '../harness/tools.js';

test('no parser of ours crashes or hangs on 10,000 damaged inputs', async () => {
  const output = await run(process.execPath, ['test/fuzz/run.js', '--inputs', '10000'], { timeout: 80_000 });
  const counts = output.split('\n').map((line) => JSON.parse(line));
  expect(counts).toHaveLength(6);
  for (const { inputs, read } of counts) expect([inputs, read > 100]).toEqual([10_000, true]);
});
