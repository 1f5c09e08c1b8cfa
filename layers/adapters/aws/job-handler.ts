import { Logger } from '@aws-lambda-powertools/logger';
import { injectLambdaContext } from '@aws-lambda-powertools/logger/middleware';
import middy from '@middy/core';
import type { Context } from 'aws-lambda';
import { failureOf } from '../../base/errors.ts';
import { loadRecord, type RunRecord } from '../../core/records/run-record.ts';
import type { Workflow } from '../../core/workflow/workflow.ts';
import { advance } from './actions/advance.ts';
import { begin } from './actions/begin.ts';
import type { DeployedJob } from './actions/deployed-job.ts';
import { end } from './actions/end.ts';
import { step } from './actions/step.ts';
import { type AwsRuntime, openAwsRuntime } from './aws-runtime.ts';
import { type JobDeployment, readDeployment } from './deployment.ts';
import { asksForDoctor, beginExamination, examine } from './doctor/examine.ts';
import { NO_EARLY_TIMEOUT } from './early-timeout.ts';
import { sendMetrics } from './metrics.ts';
import { type Invocation, RUN_AGE_METRIC } from './protocol.ts';
import { sendDeadLetter, sendDrop } from './queues.ts';
import { safeErrors } from './safe-errors.ts';
import { sweepWorkAreas } from './sweep.ts';

/** An invocation starts no step after this long, so that each has nearly all of a function's time. */
const STEPS_START_WITHIN_MS = 60_000;

/** The Lambda handler behind every state of a job's state machine. */
export function jobHandler(job: Workflow) {
  const logger = new Logger({ serviceName: job.name });
  const deployment = readDeployment<JobDeployment>();

  function onStep({ runId, startedAt }: RunRecord, step: string, chunk?: number): void {
    logger.appendKeys({ runId, step, chunk });
    const ageSeconds = (Date.now() - Date.parse(startedAt)) / 1000;
    sendMetrics(job.name, [{ name: RUN_AGE_METRIC, value: ageSeconds, unit: 'Seconds' }]);
  }

  async function act(deployed: DeployedJob & { runtime: AwsRuntime }, invocation: Invocation) {
    if (invocation.action === 'chunk') {
      const record = await loadRecord(deployed.runtime.store, { job: job.name, runId: invocation.runId });
      await step(deployed, record, invocation);
      return {};
    }
    const progress = await (invocation.action === 'begin'
      ? (asksForDoctor(invocation) ? beginExamination : begin)(deployed, invocation)
      : { advance, end, examine }[invocation.action](deployed, invocation.state));
    logger.info(invocation.action, { progress });
    if (progress.next === 'succeed' && progress.report) {
      // The run is over, so this must not fail it.
      await sweepWorkAreas(deployed.runtime, job.name).catch((error) => logger.warn(failureOf(error).message));
    }
    return { progress };
  }

  return middy(async (invocation: Invocation, context: Context) => {
    const lateAt = Date.now() + Math.min(STEPS_START_WITHIN_MS, context.getRemainingTimeInMillis() / 2);
    const isLate = () => Date.now() > lateAt;
    const execution = 'state' in invocation ? invocation.state.progress : invocation;
    const runtime = await openAwsRuntime(job.name, execution, context);
    return act({ job, runtime, deployment, sendDrop, sendDeadLetter, isLate, onStep }, invocation).finally(
      runtime.close,
    );
  }, NO_EARLY_TIMEOUT)
    .use(injectLambdaContext(logger, { resetKeys: true }))
    .use(safeErrors(logger));
}
