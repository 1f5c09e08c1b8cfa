import { Duration, RemovalPolicy, Size, Stack, Token, Validations } from 'aws-cdk-lib';
import { PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { CfnFunction, type ILayerVersion, Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import { LogGroup } from 'aws-cdk-lib/aws-logs';
import { Construct, type IConstruct } from 'constructs';
import type { Variable } from '../../layers/adapters/aws/deployment.ts';
import type { BROKERS_VARIABLE } from '../../layers/adapters/kafka/cluster.ts';
import type { Environment } from '../../layers/config/environment.ts';
import { bundleFunction } from '../bundling.ts';
import { ARCHITECTURE, RUNTIME } from './duckdb-layer.ts';
import { generatedCode } from './generated-code.ts';

export interface Permission {
  actions: string[];
  resources: string[];
  conditions?: Record<string, Record<string, string>>;
}

interface BundledFunctionProps {
  /** A job, or a folder of functions/platform/. */
  name: string;
  environment: Environment;
  /** Packed beside the code, for `readDeployment`. */
  deployment: unknown;
  variables: Partial<Record<Variable | typeof BROKERS_VARIABLE, string>>;
  permissions: Permission[];
  memoryMib: number;
  timeoutSeconds: number;
  diskMib?: number;
  layers?: ILayerVersion[];
  /** Puts it in the VPC. */
  network?: IConstruct & { subnetIds: string[]; securityGroupIds: string[] };
}

/** Lambda joins a VPC with the function's role, and EC2 takes no narrower resource for it. */
const JOIN_VPC: Permission = {
  actions: [
    ...['CreateNetworkInterface', 'DescribeNetworkInterfaces', 'DescribeSubnets', 'DeleteNetworkInterface'],
    ...['AssignPrivateIpAddresses', 'UnassignPrivateIpAddresses'],
  ].map((action) => `ec2:${action}`),
  resources: ['*'],
};

export function logGroup(scope: Construct, { logRetentionDays }: Environment, logGroupName?: string): LogGroup {
  return new LogGroup(scope, 'Logs', {
    logGroupName,
    retention: logRetentionDays,
    removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
  });
}

/**
 * Pinning the account or the region changes the CDK's hash of a version. Lambda refuses a new version of a function
 * that is as it was, so the description changes too.
 */
function descriptionOf(scope: Construct, { environment, name }: BundledFunctionProps): string {
  const { account, region } = Stack.of(scope);
  const pinned = [account, region].filter((part) => !Token.isUnresolved(part));
  return [`Millrace ${environment.name}: ${name}`, ...pinned].join(', ');
}

/** A function with all it imports in one file, and a role that can do only what is listed. */
export class BundledFunction extends Construct {
  readonly function: LambdaFunction;

  constructor(scope: Construct, id: string, props: BundledFunctionProps) {
    super(scope, id);
    const logs = logGroup(this, props.environment);
    const role = new Role(this, 'Role', { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
    logs.grantWrite(role);
    for (const permission of [...props.permissions, ...(props.network ? [JOIN_VPC] : [])])
      role.addToPolicy(new PolicyStatement(permission));
    Validations.of(role).acknowledge({
      id: 'AwsSolutions-IAM5',
      reason:
        'Objects, staged tables and executions are named at run time. ' +
        'Each wildcard ends a prefix that this function owns, or lets Lambda join the VPC.',
    });

    this.function = new LambdaFunction(this, 'Function', {
      description: descriptionOf(this, props),
      runtime: RUNTIME,
      architecture: ARCHITECTURE,
      handler: 'handler.handler',
      code: generatedCode(this.node.path, (folder) => bundleFunction(props.name, props.deployment, folder)),
      role,
      logGroup: logs,
      layers: props.layers,
      memorySize: props.memoryMib,
      timeout: Duration.seconds(props.timeoutSeconds),
      ephemeralStorageSize: props.diskMib ? Size.mebibytes(props.diskMib) : undefined,
      // DuckDB looks for a home folder, and only /tmp can be written.
      environment: { HOME: '/tmp', MILLRACE_ENVIRONMENT: props.environment.name, ...props.variables },
    });
    const resource = this.function.node.defaultChild;
    if (props.network && resource instanceof CfnFunction) {
      resource.vpcConfig = { subnetIds: props.network.subnetIds, securityGroupIds: props.network.securityGroupIds };
      this.function.node.addDependency(props.network);
    }
    Validations.of(this.function).acknowledge({
      id: 'AwsSolutions-L1',
      reason:
        'The functions run on the Node version that they are tested on, 24, which Lambda supports until April 2028.',
    });
  }
}
