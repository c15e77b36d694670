import { expect, test } from '@jest/globals';
import { Allowances } from './allowances.js';

test('an owner waits in order behind its own, and behind nobody else', async () => {
  const allowances = new Allowances(1);
  const admitted = [];
  const enter = (owner, name) => allowances.enter(owner).then((leave) => (admitted.push(name), leave));
  const first = await enter('a', 'first');
  const [second, third] = [enter('a', 'second'), enter('a', 'third')];
  await enter('b', 'neighbour');
  expect(admitted).toEqual(['first', 'neighbour']);

  first();
  first();
  const leave = await second;
  expect(admitted.slice(2)).toEqual(['second']);
  leave();
  await third;
});
