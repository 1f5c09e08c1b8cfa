import { Logger } from '@aws-lambda-powertools/logger';
import { injectLambdaContext } from '@aws-lambda-powertools/logger/middleware';
import { S3Client } from '@aws-sdk/client-s3';
import { ExecutionAlreadyExists, SFNClient, StartExecutionCommand } from '@aws-sdk/client-sfn';
import middy from '@middy/core';
import type { SQSEvent } from 'aws-lambda';
import { CLIENT_OPTIONS } from '../../../layers/adapters/aws/clients.ts';
import { readDeployment, variable } from '../../../layers/adapters/aws/deployment.ts';
import { NO_EARLY_TIMEOUT } from '../../../layers/adapters/aws/early-timeout.ts';
import { sendDeadLetter } from '../../../layers/adapters/aws/queues.ts';
import { S3Store } from '../../../layers/adapters/aws/s3-store.ts';
import { safeErrors } from '../../../layers/adapters/aws/safe-errors.ts';
import type { TriggerDeployment } from '../../../layers/config/routes.ts';
import { startRuns, type Trigger } from './start-runs.ts';

const logger = new Logger({ serviceName: 'trigger' });
const stepFunctions = new SFNClient(CLIENT_OPTIONS);

const trigger: Trigger = {
  routes: readDeployment<TriggerDeployment>().routes,
  store: new S3Store({ client: new S3Client(CLIENT_OPTIONS), bucket: variable('DATA_BUCKET') }),
  async startExecution(job, name, input) {
    const stateMachineArn = variable('STATE_MACHINE_ARN_PREFIX') + job;
    try {
      await stepFunctions.send(new StartExecutionCommand({ stateMachineArn, name, input: JSON.stringify(input) }));
    } catch (error) {
      // The SDK repeated a request that had got through.
      if (!(error instanceof ExecutionAlreadyExists)) throw error;
    }
    logger.info('Started an execution', { job, execution: name });
  },
  sendDeadLetter,
  warn: (message) => logger.warn(message),
};

export const handler = middy((event: SQSEvent) => startRuns(event.Records, trigger), NO_EARLY_TIMEOUT)
  .use(injectLambdaContext(logger))
  .use(safeErrors(logger));
