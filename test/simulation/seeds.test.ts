import { test } from 'vitest';
import { checkSeed } from './simulate.ts';

/** SEEDS is one seed, or a range such as 1-2000. */
const [first, last = first] = (process.env.SEEDS ?? '1-100').split('-').map(Number);

test.each(Array.from({ length: last - first + 1 }, (_, n) => first + n))('seed %i', checkSeed);
