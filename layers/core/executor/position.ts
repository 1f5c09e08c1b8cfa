import type { Checkpoints } from '../workflow/checkpoints.ts';
import type { Step } from '../workflow/step.ts';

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
    if (step.kind === 'split') records ||= last?.stats.read;
  }
  return undefined;
}
