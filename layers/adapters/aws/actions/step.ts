import { checksumOf } from '../../../base/checksum.ts';
import { ConfigurationError, type Failure, failureOf, StillRunning } from '../../../base/errors.ts';
import { runStep } from '../../../core/executor/run-step.ts';
import { getJson, putJson } from '../../../core/ports/json-objects.ts';
import type { RunAddress, RunRecord } from '../../../core/records/run-record.ts';
import { Checkpoints, workFolderOf } from '../../../core/workflow/checkpoints.ts';
import { stepsOf } from '../../../core/workflow/workflow.ts';
import type { DeployedJob } from './deployed-job.ts';

/**
 * A step's error. It is kept in the work area, as its detail may not travel in the state, and a Map drops it anyway.
 */
interface StepError {
  step: string;
  index?: number;
  failure: Failure;
}

const errorKeyOf = (run: RunAddress, owner: string, permanent: boolean) =>
  `${workFolderOf(run)}${permanent ? 'failure' : 'setback'}-${checksumOf(owner).slice(0, 16)}.json`;

/** Does one step or chunk. */
export async function step(deployed: DeployedJob, record: RunRecord, call: { step: string; index?: number }) {
  const { job, runtime } = deployed;
  const { store, owner } = runtime;
  const step = stepsOf(job, record.request).find(({ name }) => name === call.step);
  if (!step) throw new ConfigurationError(`${job.name} has no step ${call.step}: it was deployed anew during the run.`);
  deployed.onStep?.(record, step.name, call.index);
  try {
    await runStep({ runtime, job, record, step, index: call.index });
  } catch (error) {
    const kept: StepError = { step: step.name, index: call.index, failure: failureOf(error) };
    if (!(error instanceof StillRunning)) await putJson(store, errorKeyOf(record, owner, kept.failure.permanent), kept);
    throw error;
  }
}

/** Why the machine gave up on a run. `errorName` is all it knows if the function was killed. */
export async function failureBehind(
  { runtime }: DeployedJob,
  run: RunAddress,
  errorName = 'unknown',
): Promise<Failure> {
  const { store, owner } = runtime;
  for (const permanent of [true, false]) {
    const kept = await getJson<StepError>(store, errorKeyOf(run, owner, permanent));
    if (kept && !(await new Checkpoints(store, run).has({ name: kept.step }, kept.index))) return kept.failure;
  }
  const advice = 'If it ran out of time, memory or disk, lower chunkSizeBytes or raise the function sizes.';
  return { message: `A step was stopped from outside (${errorName}). ${advice}`, permanent: false };
}
