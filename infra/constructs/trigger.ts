import { Duration, Stack } from 'aws-cdk-lib';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import { Construct } from 'constructs';
import type { Environment } from '../../layers/config/environment.ts';
import type { Route, TriggerDeployment } from '../../layers/config/routes.ts';
import type { Buckets } from './buckets.ts';
import { BundledFunction } from './bundled-function.ts';
import { type DropQueue, TRIGGER_TIMEOUT_SECONDS } from './drop-queue.ts';
import type { JobPipeline } from './job-pipeline.ts';
import { machineArnPrefix } from './names.ts';

interface TriggerProps {
  environment: Environment;
  buckets: Buckets;
  drops: DropQueue;
  routes: Route[];
  pipelines: JobPipeline[];
}

/** Turns batches of drops into executions. */
export class Trigger extends Construct {
  constructor(scope: Construct, id: string, { environment, buckets, drops, routes, pipelines }: TriggerProps) {
    super(scope, id);
    const started = pipelines.filter(({ job }) => routes.some((route) => route.job === job));
    const trigger = new BundledFunction(this, 'Handler', {
      name: 'trigger',
      environment,
      deployment: { routes } satisfies TriggerDeployment,
      memoryMib: 512,
      timeoutSeconds: TRIGGER_TIMEOUT_SECONDS,
      variables: {
        DATA_BUCKET: buckets.data.bucketName,
        DEAD_LETTER_QUEUE_URL: drops.deadLetters.queueUrl,
        STATE_MACHINE_ARN_PREFIX: machineArnPrefix(Stack.of(this), environment),
      },
      permissions: [
        { actions: ['s3:PutObject'], resources: [buckets.data.arnForObjects('inbox/*')] },
        { actions: ['states:StartExecution'], resources: started.map(({ machine }) => machine.stateMachineArn) },
        { actions: ['sqs:SendMessage'], resources: [drops.deadLetters.queueArn] },
      ],
    });
    trigger.function.addEventSource(
      new SqsEventSource(drops.queue, {
        batchSize: 1000,
        maxBatchingWindow: Duration.seconds(environment.batchWindowSeconds),
        maxConcurrency: 2,
        reportBatchItemFailures: true,
      }),
    );
  }
}
