import { checksumOf } from '../../../base/checksum.ts';
import { ConfigurationError, type Failure, failureOf, StillRunning } from '../../../base/errors.ts';
import type { RunRecord } from '../../../core/records/run-record.ts';
import { runStep } from '../../../core/workflow/run-step.ts';
import { WorkArea } from '../../../core/workflow/work-area.ts';
import type { DeployedJob } from './deployed-job.ts';

/** A step's error, kept in the work area: its detail may not travel in the state, and Distributed Map drops it anyway. */
interface StepError {
  step: string;
  index?: number;
  failure: Failure;
}

const noteName = (driver: string, permanent: boolean) =>
  `${permanent ? 'failure' : 'stepError'}-${checksumOf(driver).slice(0, 16)}`;

/** Does one step or chunk. A `split` step answers with what the Map after it needs. */
export async function step({ job, runtime }: DeployedJob, record: RunRecord, call: { step: string; index?: number }) {
  const work = new WorkArea(runtime.store, record);
  const step = job.steps.find(({ name }) => name === call.step);
  if (!step) throw new ConfigurationError(`${job.name} has no step ${call.step}: it was deployed anew during the run.`);
  try {
    await runStep({ runtime, job, record, step, index: call.index });
  } catch (error) {
    const stepError: StepError = { step: step.name, index: call.index, failure: failureOf(error) };
    if (!(error instanceof StillRunning))
      await work.note(noteName(runtime.driver, stepError.failure.permanent), stepError);
    throw error;
  }
  return step.kind === 'split' ? { ...(await work.splitOf(step)), manifest: work.manifestKey(step) } : {};
}

/** Why the machine gave up on a run. `errorName` is all it knows if the function was killed. */
export async function failureBehind(
  { job, runtime }: DeployedJob,
  work: WorkArea,
  errorName = 'unknown',
): Promise<Failure> {
  for (const permanent of [true, false]) {
    const stepError = await work.recall<StepError>(noteName(runtime.driver, permanent));
    const step = job.steps.find(({ name }) => name === stepError?.step);
    if (stepError && step && !(await work.isDone(step, stepError.index))) return stepError.failure;
  }
  const advice = 'If it ran out of time, memory or disk, lower chunkSizeBytes or raise the function sizes.';
  return { message: `A step was stopped from outside (${errorName}). ${advice}`, permanent: false };
}
