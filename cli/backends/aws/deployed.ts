import { CloudFormationClient, DescribeStacksCommand } from '@aws-sdk/client-cloudformation';
import { CLIENT_OPTIONS } from '../../../layers/adapters/aws/clients.ts';
import { machineName, STACK_OUTPUTS, type StackOutputs, stackNameOf } from '../../../layers/adapters/aws/names.ts';
import { ConfigurationError, codeOf, MillraceError, messageOf } from '../../../layers/base/errors.ts';
import type { Environment } from '../../../layers/config/environment.ts';

/** An environment as it stands on AWS. */
export interface Deployed {
  environment: Environment;
  outputs: StackOutputs;
  /** For any client. */
  clientOptions: typeof CLIENT_OPTIONS & { region: string };
  machineArn(job: string): string;
}

const BAD_CREDENTIALS = /ExpiredToken|InvalidClientTokenId|SignatureDoesNotMatch|UnrecognizedClient|TokenProviderError/;
const SIGN_IN = 'Sign in, as with aws sso login, or set AWS_PROFILE.';

/** The first call to AWS, so it explains whatever stands in the way. */
export async function describeDeployed(environment: Environment): Promise<Deployed> {
  const { name } = environment;
  const client = new CloudFormationClient({ ...CLIENT_OPTIONS, maxAttempts: 3, region: environment.region });
  const region = await client.config.region().catch((cause) => {
    throw new ConfigurationError(
      `No AWS region is set for ${name}. Give ${name}.region in the settings, or set AWS_REGION.`,
      { cause },
    );
  });
  const notDeployed = new ConfigurationError(
    `${name} is not deployed in ${region}. To deploy it: npx cdk deploy -c env=${name}`,
  );
  const { Stacks: [stack] = [] } = await client
    .send(new DescribeStacksCommand({ StackName: stackNameOf(environment) }))
    .catch((error) => {
      throw /does not exist/.test(messageOf(error)) && '$fault' in error ? notDeployed : explained(error, environment);
    });

  const given = new Map(stack?.Outputs?.map(({ OutputKey, OutputValue }) => [OutputKey, OutputValue]));
  if (!STACK_OUTPUTS.every((key) => given.get(key))) throw notDeployed;
  const [, partition, , , account] = stack?.StackId?.split(':') ?? [];
  if (environment.account && environment.account !== account)
    throw new ConfigurationError(
      `${name} belongs to the account ${environment.account}, but your credentials are for ${account}. ${SIGN_IN}`,
    );
  return {
    environment,
    outputs: Object.fromEntries(given),
    clientOptions: { ...CLIENT_OPTIONS, region },
    machineArn: (job) => `arn:${partition}:states:${region}:${account}:stateMachine:${machineName(name, job)}`,
  };
}

function explained(error: Error, environment: Environment): Error {
  const { name } = environment;
  const refusal = (message: string) => new ConfigurationError(message, { cause: error });
  if (error.name === 'CredentialsProviderError')
    return refusal(`There are no AWS credentials to reach ${name} with. ${SIGN_IN}`);
  if (BAD_CREDENTIALS.test(error.name))
    return refusal(`AWS does not accept your credentials (${error.name}). ${SIGN_IN}`);
  if (/AccessDenied/.test(error.name))
    return refusal(
      `Your AWS credentials may not read the stack ${stackNameOf(environment)}. ` +
        'Ask for cloudformation:DescribeStacks on it.',
    );
  if ('$fault' in error) return error;
  return new MillraceError(
    `AWS cannot be reached (${codeOf(error) ?? error.name}). Check your network, and try again.`,
    { cause: error },
  );
}
