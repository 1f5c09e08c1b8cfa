import { Annotations, Duration, Fn, Stack, TimeZone, Validations } from 'aws-cdk-lib';
import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IVersion } from 'aws-cdk-lib/aws-lambda';
import { ContextAttribute, Schedule, ScheduleExpression, ScheduleTargetInput } from 'aws-cdk-lib/aws-scheduler';
import { StepFunctionsStartExecution } from 'aws-cdk-lib/aws-scheduler-targets';
import { DefinitionBody, LogLevel, StateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import type { JobDeployment } from '../../layers/adapters/aws/deployment.ts';
import { machineName } from '../../layers/adapters/aws/names.ts';
import type { ExecutionInput } from '../../layers/adapters/aws/protocol.ts';
import { BROKERS_VARIABLE } from '../../layers/adapters/kafka/cluster.ts';
import { largestChunkBytesOf } from '../../layers/config/chunk-size.ts';
import { skippedHourIn } from '../../layers/options/time-zone.ts';
import { BundledFunction, logGroup, type Permission } from './bundled-function.ts';
import { addJobAlarms } from './job-alarms.ts';
import { jobDefinition } from './job-machine.ts';
import { jobPermissions, outsidePermissions, workAreaPermissions } from './job-permissions.ts';
import type { JobPipelineProps } from './job-pipeline-props.ts';
import { Network } from './network.ts';
import { removalPermissions } from './removal-permissions.ts';

/** One job on AWS: its function, state machine, alarms and schedules. */
export class JobPipeline extends Construct {
  readonly job: string;
  readonly machine: StateMachine;

  constructor(scope: Construct, id: string, props: JobPipelineProps) {
    super(scope, id);
    const { planned, environment, buckets } = props;
    const { job, limits } = planned;
    this.job = job.name;
    const outside = outsidePermissions(props);
    // Only the steps that need the VPC run in it, so it needs no endpoint for Athena, Glue or Step Functions.
    const { writesTopics, vpc } = planned.access;
    const network = writesTopics.length > 0 ? props.network : vpc && new Network(this, 'Network', { environment, vpc });
    const worker = this.#function(
      'Worker',
      props,
      [...jobPermissions(props), ...removalPermissions(props), ...(network ? [] : outside)],
      network && 'worker',
    );
    const connector = network
      ? this.#function('Connector', props, [...workAreaPermissions(props), ...outside], 'connector', network)
      : worker;
    const definition = jobDefinition(new Construct(this, 'States'), {
      job,
      worker,
      connector,
      bucket: buckets.data,
      maxConcurrentChunks: environment.maxConcurrentChunks,
      settings: Object.values(planned.targets).map(({ settings }) => settings),
    });
    // Under any other prefix, each log group is listed in one policy of the account's, which is soon full. The stack's
    // id keeps the name apart from a group that an earlier stack has left.
    const stackId = Fn.select(2, Fn.split('/', Stack.of(this).stackId));
    const logs = logGroup(
      this,
      environment,
      `/aws/vendedlogs/states/${machineName(environment.name, job.name)}-${stackId}`,
    );
    this.machine = new StateMachine(this, 'Machine', {
      stateMachineName: machineName(environment.name, job.name),
      comment: props.release.comment,
      definitionBody: DefinitionBody.fromChainable(definition),
      timeout: Duration.minutes(limits.stopMinutes),
      logs: { destination: logs, level: LogLevel.ALL, includeExecutionData: false },
      tracingEnabled: true,
    });
    // The versions of earlier releases too: their executions may still be running, and they may be brought back.
    const functions = new Set([worker, connector].map(({ lambda }) => `${lambda.functionArn}:*`));
    this.machine.addToRolePolicy(
      new PolicyStatement({ actions: ['lambda:InvokeFunction'], resources: [...functions] }),
    );
    props.release.keep(this.machine);
    Validations.of(this.machine).acknowledge({
      id: 'AwsSolutions-IAM5',
      reason:
        'Log delivery and X-Ray take no resource. ' +
        "The other wildcards are this job's folders, function versions and child executions.",
    });
    addJobAlarms(this, { ...props, machine: this.machine });
    this.#schedules(props);
  }

  #function(
    id: string,
    props: JobPipelineProps,
    permissions: Permission[],
    side?: JobDeployment['side'],
    network?: Network,
  ): IVersion {
    const { planned, environment, buckets, lakehouse, msk } = props;
    const deployment: JobDeployment = {
      targets: planned.targets,
      readers: planned.readers,
      subjects: planned.readsFiles ? environment.subjects : undefined,
      chunkSizeBytes: environment.chunkSizeBytes,
      largestChunkBytes: largestChunkBytesOf(environment),
      readsFiles: planned.readsFiles,
      side,
    };
    const isInCluster = network && network === props.network && msk;
    const { function: lambda } = new BundledFunction(this, id, {
      name: planned.job.name,
      environment,
      deployment,
      permissions,
      network,
      timeoutSeconds: environment.functionTimeoutSeconds,
      // A job that handles no files only waits for Athena.
      ...(planned.readsFiles || planned.undoesFilesOf?.length || planned.erases
        ? { memoryMib: environment.functionMemoryMib, diskMib: environment.functionDiskMib, layers: [props.duckdb] }
        : { memoryMib: 512 }),
      variables: {
        DROP_BUCKET: buckets.drop.bucketName,
        DATA_BUCKET: buckets.data.bucketName,
        OUTPUT_BUCKET: buckets.output.bucketName,
        DATABASE: lakehouse.database,
        STAGING_DATABASE: lakehouse.stagingDatabase,
        WORKGROUP: lakehouse.workgroup,
        TOPIC_ARN: props.alerts.topic.topicArn,
        DROP_QUEUE_URL: props.drops.queue.queueUrl,
        DEAD_LETTER_QUEUE_URL: props.drops.deadLetters.queueUrl,
        ...(isInCluster && { [BROKERS_VARIABLE]: msk.brokers }),
      },
    });
    if (isInCluster) lambda.node.addDependency(msk);
    return props.release.pin(lambda);
  }

  #schedules({ planned, environment, drops }: JobPipelineProps): void {
    if (!planned.schedule) return;
    const skipped = skippedHourIn(environment.timeZone, Date.now());
    if (
      /^cron\(\S+ (\S+)/
        .exec(planned.schedule)?.[1]
        ?.split(',')
        .some((hour) => Number(hour) === skipped)
    ) {
      Annotations.of(this).addWarningV2(
        'millrace:skippedHour',
        `${planned.schedule} is left out when clocks go forward in ${environment.timeZone}. Choose another hour.`,
      );
    }
    for (const target of Object.keys(planned.targets)) {
      new Schedule(this, `Schedule-${target}`, {
        schedule: ScheduleExpression.expression(planned.schedule, TimeZone.of(environment.timeZone)),
        target: new StepFunctionsStartExecution(this.machine, {
          input: ScheduleTargetInput.fromObject({
            target,
            scheduledTime: ContextAttribute.scheduledTime,
          } satisfies ExecutionInput),
          deadLetterQueue: drops.deadLetters,
        }),
      });
    }
  }
}
