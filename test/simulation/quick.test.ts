import { expect, test } from 'vitest';
import { checkSeed, planOf, simulate } from './simulate.ts';

test.each([1, 2, 3])('the simulation agrees with the model for the seed %i', checkSeed);

test('a seed gives the same order of operations every time', async () => {
  const trace = await simulate(planOf(4));
  expect(trace.length).toBeGreaterThan(500);
  expect(await simulate(planOf(4))).toEqual(trace);
});
