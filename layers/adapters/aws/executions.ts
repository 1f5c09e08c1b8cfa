import { DescribeExecutionCommand, ExecutionDoesNotExist, type SFNClient } from '@aws-sdk/client-sfn';

/** Every state machine has a timeout, so no execution stays alive for ever. */
export async function isRunning(stepFunctions: SFNClient, executionArn: string): Promise<boolean> {
  try {
    return (await stepFunctions.send(new DescribeExecutionCommand({ executionArn }))).status === 'RUNNING';
  } catch (error) {
    if (error instanceof ExecutionDoesNotExist) return false;
    throw error;
  }
}
