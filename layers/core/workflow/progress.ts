import { withCommas } from '../../base/plurals.ts';
import type { Checkpoints } from './checkpoints.ts';
import type { Step } from './step.ts';

/** How far a run has come. Times are in milliseconds since the epoch. */
export interface Position {
  step: string;
  stepsDone: number;
  chunksDone: number;
  chunks: number;
  /** When the step before this one ended. */
  since: number;
  /** How many the run reads, once it has counted them. */
  records?: number;
}

/** For a job's longer steps, by name: what each does in a user's words, and its usual percentage of a large run. */
export type Effort = Record<string, [doing: string, share: number]>;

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
  effort: Effort,
  position: Position,
  startedAt: number,
  now: number,
): Progress {
  const { step, stepsDone, chunksDone, chunks, since, records } = position;
  const isKnown = steps.some(({ name }) => effort[name]);
  const shares = steps.map(({ name }) => (isKnown ? (effort[name]?.[1] ?? 0) : 1));
  const sum = (some: number[]) => some.reduce((total, share) => total + share, 0);
  const before = sum(shares.slice(0, stepsDone)) / sum(shares);
  const own = (shares[stepsDone] ?? 0) / sum(shares);

  const expectedMs = before > 0 ? ((since - startedAt) * own) / before : 0;
  const byTime = expectedMs > 0 ? Math.tanh(Math.max(now - since, 0) / expectedMs) : 0;
  // Chunks end a few at a time, and between those moments the clock fills in.
  const ofStep = Math.max(chunksDone, Math.min(byTime * chunks, chunksDone + 2)) / Math.max(chunks, 1);
  const fraction = before + own * ofStep;

  const described = steps.slice(0, stepsDone + 1).findLast(({ name }) => effort[name]);
  const doing = isKnown ? (effort[described?.name ?? '']?.[0] ?? 'Starting') : inWords(step);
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

/** Where a run stands by its checkpoints: at the first step that is not done. Undefined if all are. */
export async function positionOf(
  checkpoints: Checkpoints,
  steps: Step[],
  startedAt: number,
): Promise<Position | undefined> {
  let since = startedAt;
  let records: number | undefined;
  for (const [stepsDone, step] of steps.entries()) {
    const chunks = step.kind === 'perChunk' ? (await checkpoints.splitOf(step.chunks)).chunks : 1;
    const { count, last } = await checkpoints.latestOf(step);
    if (count < chunks) return { step: step.name, stepsDone, chunksDone: count, chunks, since, records };
    since = Math.max(since, last?.endedAt ?? 0);
    if (step.kind === 'split') records ||= last?.notes.read;
  }
  return undefined;
}
