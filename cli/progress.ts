import { withCommas } from '../layers/base/plurals.ts';
import type { Position } from '../layers/core/executor/position.ts';
import type { Step } from '../layers/core/workflow/step.ts';

/** A position as a user wants to hear of it. */
export interface Progress {
  doing: string;
  /** Of the work, from 0 to 1. */
  fraction: number;
  records?: number;
  recordsPerSecond?: number;
  secondsLeft?: number;
}

/** Before this much is done, a guess at the rest would be wild. */
const ENOUGH_TO_GUESS = 0.03;

/** A step that shows no progress of its own is taken to go at the pace of those before it, but never to its end. */
export function progressOf(
  steps: Step[],

  position: Position,
  startedAt: number,
  now: number,
): Progress {
  const { step, stepsDone, chunksDone, chunks, since, records } = position;
  const isKnown = steps.some(({ progress }) => progress);
  const shares = steps.map(({ progress }) => (isKnown ? (progress?.[1] ?? 0) : 1));
  const sum = (some: number[]) => some.reduce((total, share) => total + share, 0);
  const before = sum(shares.slice(0, stepsDone)) / sum(shares);
  const own = (shares[stepsDone] ?? 0) / sum(shares);

  const expectedMs = before > 0 ? ((since - startedAt) * own) / before : 0;
  const byTime = expectedMs > 0 ? Math.tanh(Math.max(now - since, 0) / expectedMs) : 0;
  // Chunks end a few at a time, and between those moments the clock fills in.
  const ofStep = Math.max(chunksDone, Math.min(byTime * chunks, chunksDone + 2)) / Math.max(chunks, 1);
  const fraction = before + own * ofStep;

  const described = steps.slice(0, stepsDone + 1).findLast(({ progress }) => progress);
  const doing = isKnown ? (described?.progress?.[0] ?? 'Starting') : inWords(step);
  const seconds = (now - startedAt) / 1000;
  if (fraction < ENOUGH_TO_GUESS || seconds <= 0) return { doing, fraction, records };
  const recordsPerSecond = records && (records * fraction) / seconds;
  return { doing, fraction, records, recordsPerSecond, secondsLeft: (seconds * (1 - fraction)) / fraction };
}

const inWords = (step: string) => step.replaceAll('-', ' ').replace(/^./, (first) => first.toUpperCase());

/** Such as: 45% of 1,000,000 rows, 48,000 a second, about 12 s left. */
export function figuresOf({ fraction, records, recordsPerSecond, secondsLeft }: Progress): string {
  const percent = `${Math.floor(fraction * 100)}%`;
  const figures = [records ? `${percent} of ${withCommas(records)} rows` : percent];
  if (recordsPerSecond) figures.push(`${withCommas(Math.ceil(Number(recordsPerSecond.toPrecision(2))))} a second`);
  if (secondsLeft !== undefined) {
    const left = secondsLeft < 100 ? `${Math.ceil(secondsLeft)} s` : `${Math.round(secondsLeft / 60)} min`;
    figures.push(`about ${left} left`);
  }
  return figures.join(', ');
}
