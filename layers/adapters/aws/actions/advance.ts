import { loadRecord, type RunRecord } from '../../../core/records/run-record.ts';
import { Checkpoints } from '../../../core/workflow/checkpoints.ts';
import { type ChunkStep, FEW_CHUNKS, withoutRound } from '../../../core/workflow/step.ts';
import { stepsOf } from '../../../core/workflow/workflow.ts';
import type { MachineState, Progress } from '../protocol.ts';
import { type DeployedJob, needsVpc } from './deployed-job.ts';
import { end } from './end.ts';
import { step as doStep } from './step.ts';

/** Where an invocation has stopped, and who is to go on from there. */
type Handover = Pick<Progress, 'next' | 'stepsDone' | 'step' | 'map' | 'manifest'>;

/**
 * Does the run's steps one after another, and ends the run after the last. It hands back to the state machine at a step
 * that is worth a Map, at one that belongs to the job's other function, and when its time runs short. If it dies, it is
 * invoked again, and passes over what has a checkpoint.
 */
export async function advance(deployed: DeployedJob, { progress }: MachineState): Promise<Progress> {
  const { job, runtime, deployment } = deployed;
  const record = await loadRecord(runtime.store, { job: job.name, runId: progress.runId ?? '' });
  const from = (progress.stepsDone ?? 0) + (progress.next === 'map' ? 1 : 0);
  const handover = record.status === 'running' ? await doSteps(deployed, record, from) : undefined;

  // The worker always follows the connector, and chooses the way on.
  if (deployment.side === 'connector') {
    const { stepsDone = stepsOf(job, record.request).length, step } = handover ?? {};
    return { ...progress, next: 'run', stepsDone, step };
  }
  return handover ? { ...progress, ...handover } : end(deployed, { progress });
}

/** Gives nothing once no step is left. */
async function doSteps(deployed: DeployedJob, record: RunRecord, from: number): Promise<Handover | undefined> {
  const checkpoints = new Checkpoints(deployed.runtime.store, record);
  for (const [stepsDone, step] of stepsOf(deployed.job, record.request).entries()) {
    if (stepsDone < from) continue;
    const here = { stepsDone, step: step.name };
    const next = needsVpc(deployed, step) ? 'connect' : 'run';
    const isOurs = (next === 'connect') === (deployed.deployment.side === 'connector');

    if (step.kind === 'perChunk') {
      const { chunks } = await checkpoints.splitOf(step.chunks);
      const toMap: Handover = {
        ...here,
        next: 'map',
        map: withoutRound(step.name),
        manifest: checkpoints.manifestKey(step.chunks),
      };
      if (await isWorthMap(checkpoints, step, chunks)) return toMap;
      for (let index = 0; index < chunks; index++) {
        if (!isOurs) return { ...here, next };
        if (deployed.isLate()) return index < chunks - 1 ? toMap : { ...here, next };
        await doStep(deployed, record, { step: step.name, index });
      }
    } else {
      if (!isOurs || deployed.isLate()) return { ...here, next };
      await doStep(deployed, record, { step: step.name });
      if (step.kind === 'split' && (await checkpoints.splitOf(step)).nothingNew) break;
    }
  }
  return undefined;
}

async function isWorthMap(checkpoints: Checkpoints, step: ChunkStep<unknown>, chunks: number): Promise<boolean> {
  if (chunks > FEW_CHUNKS) return true;
  if (chunks < 2 || !step.isLarge) return false;
  const all = await Promise.all(Array.from({ length: chunks }, (_, index) => checkpoints.chunk(step.chunks, index)));
  return all.some((chunk) => step.isLarge?.(chunk));
}
