import { Duration } from 'aws-cdk-lib';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import * as sfn from 'aws-cdk-lib/aws-stepfunctions';
import { LambdaInvoke } from 'aws-cdk-lib/aws-stepfunctions-tasks';
import type { Construct } from 'constructs';
import { ErrorName, type Invocation, type Progress, WAIT_STATE } from '../../layers/adapters/aws/protocol.ts';
import type { ChunkStep } from '../../layers/core/workflow/step.ts';
import type { Workflow } from '../../layers/core/workflow/workflow.ts';
import { manifestReader, resultWriter } from './chunk-map.ts';

interface MachineProps {
  job: Workflow;
  worker: IFunction;
  /** Runs the steps that connect to the user's systems. It may be the worker. */
  connector: IFunction;
  bucket: IBucket;
  maxConcurrentChunks: number;
  /** Of each target. */
  settings: unknown[];
}

const backoff = { backoffRate: 2, jitterStrategy: sfn.JitterType.FULL, maxDelay: Duration.minutes(1) };

const WAKING = ['ResourceNotReadyException', 'ResourceConflictException', 'AWSLambdaException'].map(
  (name) => `Lambda.${name}`,
);

/** These say nothing of the work, which has not begun or goes on elsewhere. The first that names an error applies. */
const WAITS: sfn.RetryProps[] = [
  { errors: [ErrorName.stillRunning], maxAttempts: 1000, interval: Duration.seconds(1), backoffRate: 1 },
  { errors: ['Lambda.TooManyRequestsException'], maxAttempts: 30, interval: Duration.seconds(2), ...backoff },
  // A function in a VPC that has been idle for two weeks takes minutes to wake.
  { errors: WAKING, maxAttempts: 30, interval: Duration.seconds(5), ...backoff },
];

const RETRIES: sfn.RetryProps[] = [
  { errors: [ErrorName.permanent], maxAttempts: 0 },
  ...WAITS,
  { errors: [sfn.Errors.ALL], maxAttempts: 5, interval: Duration.seconds(2), ...backoff },
];

const { stringAt, objectAt, numberAt } = sfn.JsonPath;
const nextIs = (next: Progress['next']) => sfn.Condition.stringEquals('$.progress.next', next);
const CAUGHT = { resultPath: '$.caught' };

/**
 * A job's state machine. Its function walks the steps, and each time that it stops it says which state is next: a Map
 * over a step's chunks, the function in the VPC, or itself again. The state holds a few pointers whatever the size of
 * the run, and each chunk has a history of its own, so no limit of Step Functions grows with the chunks.
 */
export function jobDefinition(
  scope: Construct,
  { job, worker, connector, bucket, maxConcurrentChunks, settings }: MachineProps,
): sfn.IChainable {
  function invoke(id: string, payload: Record<string, unknown>, lambdaFunction = worker, retries = RETRIES) {
    const task = new LambdaInvoke(scope, id, {
      lambdaFunction,
      payload: sfn.TaskInput.fromObject(payload),
      payloadResponseOnly: true,
      retryOnServiceExceptions: false,
    });
    for (const retry of retries) task.addRetry(retry);
    return task;
  }
  const onState = (action: Invocation['action']) => ({ action, state: objectAt('$') });
  const overManifest = () => ({
    itemReader: manifestReader(bucket, job.name, stringAt('$.progress.manifest')),
    resultWriterV2: resultWriter(bucket, job.name),
    resultPath: sfn.JsonPath.DISCARD,
  });

  const whatNext = new sfn.Choice(scope, 'What next?');
  const beginning = {
    action: 'begin',
    driver: sfn.JsonPath.executionId,
    startedAt: sfn.JsonPath.executionStartTime,
    input: objectAt('$$.Execution.Input'),
  };
  const beginAgain = invoke('Begin again', { ...beginning, progress: objectAt('$.progress') }).next(whatNext);
  const end = invoke('End', onState('end')).next(whatNext);
  const doSteps = invoke('Do steps', onState('advance')).addCatch(end, CAUGHT).next(whatNext);
  const wait = new sfn.Wait(scope, WAIT_STATE, { time: sfn.WaitTime.secondsPath('$.progress.waitSeconds') });
  whatNext
    .when(nextIs('run'), doSteps)
    .when(nextIs('wait'), wait.next(beginAgain))
    .when(nextIs('begin'), beginAgain)
    .when(nextIs('fail'), new sfn.Fail(scope, 'Failed', { error: 'RunFailed', causePath: '$.progress.failure' }))
    .otherwise(new sfn.Succeed(scope, 'Done'));

  const fields = ['driver', 'startedAt', 'runId', 'step'];
  const copied = (from: string) => Object.fromEntries(fields.map((field) => [field, stringAt(`${from}.${field}`)]));
  for (const step of chunkStepsOf(job)) {
    const chunk = { action: 'chunk', ...copied('$'), index: numberAt('$.index') };
    const map = new sfn.DistributedMap(scope, step.name, {
      ...overManifest(),
      itemSelector: { ...copied('$.progress'), index: numberAt('$$.Map.Item.Value.index') },
      maxConcurrency: Math.min(maxConcurrentChunks, ...settings.flatMap((each) => step.atOnce?.(each) ?? [])),
    }).itemProcessor(invoke(`${step.name} chunk`, chunk, step.connects ? connector : worker));
    map.addCatch(end, CAUGHT);
    const isItsTurn = sfn.Condition.and(nextIs('map'), sfn.Condition.stringEquals('$.progress.map', step.name));
    whatNext.when(isItsTurn, map.next(doSteps));
  }

  // The doctor tries nothing twice. If a check dies, the next invocation notes that.
  const examine = invoke('Examine', onState('examine'), worker, WAITS);
  const noteDeath = invoke('Note what failed', onState('examine'), worker, WAITS).next(whatNext);
  const trialMap = new sfn.DistributedMap(scope, 'Examine a Map', { ...overManifest(), maxConcurrency: 1 });
  trialMap.itemProcessor(new sfn.Pass(scope, 'Examine a Map chunk')).addCatch(noteDeath, CAUGHT);
  whatNext
    .when(nextIs('examine'), examine.addCatch(noteDeath, CAUGHT).next(whatNext))
    .when(nextIs('examine a Map'), trialMap.next(examine));

  if (connector !== worker) {
    const doStepsInVpc = invoke('Do steps in the VPC', onState('advance'), connector).addCatch(end, CAUGHT);
    const examineInVpc = invoke('Examine in the VPC', onState('examine'), connector, WAITS).addCatch(noteDeath, CAUGHT);
    whatNext.when(nextIs('connect'), doStepsInVpc.next(doSteps));
    whatNext.when(nextIs('examine in the VPC'), examineInVpc.next(whatNext));
  }
  return invoke('Begin', beginning).next(whatNext);
}

/** A run and an import share the Map of a step that both have. */
function chunkStepsOf({ steps, importing }: Workflow): ChunkStep<unknown>[] {
  const all = [...(importing?.steps ?? []), ...steps].filter((step) => step.kind === 'perChunk');
  return [...new Map(all.map((step) => [step.name, step])).values()];
}
