import { expect, test } from '@jest/globals';
import { awaiting, together } from './steps.js';

test('work that is taken together waits once for each round of calls, and keeps its order', async () => {
  function* summing(...numbers: number[]) {
    let sum = 0;
    for (const number of numbers) {
      yield;
      if (number < 0) throw new Error('negative');
      sum += yield* awaiting(() => Promise.resolve(number));
    }
    return sum;
  }
  const steps = together([summing(1, 2), summing(), summing(10), summing(100, 200), summing(1, -1)]);
  let [step, waits] = [steps.next(), 0];
  while (!step.done) {
    if (step.value) waits++;
    step = steps.next(await (step.value as () => unknown)?.());
  }
  expect(step.value.pop()).toThrow('negative');
  expect([step.value.map((outcome) => outcome()), waits]).toEqual([[3, 0, 10, 300], 2]);
});
