import { ArnFormat, type Stack } from 'aws-cdk-lib';
import { machineName } from '../../layers/adapters/aws/names.ts';
import type { Environment } from '../../layers/config/environment.ts';

const statesArn = (stack: Stack, resource: string, resourceName: string) =>
  stack.formatArn({ service: 'states', resource, resourceName, arnFormat: ArnFormat.COLON_RESOURCE_NAME });

/** Followed by a job's name, it is the ARN of that job's machine. */
export const machineArnPrefix = (stack: Stack, environment: Environment) =>
  statesArn(stack, 'stateMachine', machineName(environment.name, ''));

export const executionsOf = (stack: Stack, environment: Environment) =>
  statesArn(stack, 'execution', machineName(environment.name, '*'));
