import { expect, test } from 'vitest';
import { figuresOf, progressOf } from '../../cli/progress.ts';

const shown = { scan: ['Scanning', 10], stage: ['Reading', 50], commit: ['Writing', 40] };
const steps = ['list', 'scan', 'plan', 'stage', 'commit'].map((name) => ({ name, progress: shown[name] }));
const at = (stepsDone, since, more) => ({
  step: steps[stepsDone].name,
  stepsDone,
  chunksDone: 0,
  chunks: 1,
  since,
  ...more,
});

test('progress follows the work, and gives the rate and the time left', () => {
  const position = at(3, 2000, { chunksDone: 40, chunks: 50, records: 1_000_000 });
  const progress = progressOf(steps, position, 0, 10_000);
  expect([progress.doing, figuresOf(progress)]).toEqual([
    'Reading',
    '50% of 1,000,000 rows, 50,000 a second, about 10 s left',
  ]);
  expect(figuresOf(progressOf(steps, position, 0, 2000))).toMatch(/^50%/);
});

test('it moves on through a step that has no chunks, but never to its end', () => {
  const fractions = [6, 7, 8, 10, 20].map((now) => progressOf(steps, at(4, 6000), 0, now * 1000).fraction);
  expect([fractions[0], fractions.at(-1) < 1]).toEqual([0.6, true]);
  expect(fractions.slice(1).every((fraction, n) => fraction > fractions[n])).toBe(true);
});

test('a short step keeps the words of the one before it, and nothing is guessed at the start', () => {
  expect(progressOf(steps, at(2, 1000), 0, 1000).doing).toBe('Scanning');
  const start = progressOf(steps, at(0, 0), 0, 700);
  expect([start.doing, figuresOf(start)]).toEqual(['Starting', '0%']);
});

test('if no step has a share, each step counts the same', () => {
  expect(
    progressOf(
      steps.map(({ name }) => ({ name })),
      at(2, 1000),
      0,
      1000,
    ),
  ).toMatchObject({ doing: 'Plan', fraction: 0.4 });
});
