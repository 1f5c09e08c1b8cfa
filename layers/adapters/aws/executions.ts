import { DescribeExecutionCommand, ExecutionDoesNotExist, type SFNClient } from '@aws-sdk/client-sfn';
import pRetry from 'p-retry';

/** DescribeExecution is eventually consistent, so it may not know an execution that has just started. */
const BACKOFF = { retries: 3, minTimeout: 500, factor: 3 };

/** Every state machine has a timeout, so no execution stays alive for ever. */
export async function isRunning(stepFunctions: SFNClient, executionArn: string): Promise<boolean> {
  const describe = () => stepFunctions.send(new DescribeExecutionCommand({ executionArn }));
  const isUnknown = (error: unknown) => error instanceof ExecutionDoesNotExist;
  return pRetry(describe, { ...BACKOFF, shouldRetry: ({ error }) => isUnknown(error) }).then(
    ({ status }) => status === 'RUNNING',
    (error) => (isUnknown(error) ? false : Promise.reject(error)),
  );
}
