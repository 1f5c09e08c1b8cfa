import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Duration, RemovalPolicy, Size, Validations } from 'aws-cdk-lib';
import { PolicyStatement, Role, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { type ILayerVersion, Function as LambdaFunction } from 'aws-cdk-lib/aws-lambda';
import { LogGroup } from 'aws-cdk-lib/aws-logs';
import { Construct } from 'constructs';
import { buildSync } from 'esbuild';
import { DEPLOYMENT_FILE, type Variable } from '../../layers/aws/deployment.ts';
import { bundled } from '../../layers/settings/bundled.ts';
import type { Environment } from '../../layers/settings/environment.ts';
import { bundleOptions } from '../bundling.ts';
import { ARCHITECTURE, RUNTIME } from './duckdb-layer.ts';
import { generatedCode } from './generated-code.ts';

export interface Permission {
  actions: string[];
  resources: string[];
}

interface BundledFunctionProps {
  /** The folder in functions/ whose handler.ts it runs. */
  name: string;
  environment: Environment;
  /** Packed beside the code, for `readDeployment`. */
  deployment: unknown;
  variables: Partial<Record<Variable, string>>;
  permissions: Permission[];
  memoryMib: number;
  timeoutSeconds: number;
  diskMib?: number;
  layers?: ILayerVersion[];
}

export function logGroup(scope: Construct, { logRetentionDays }: Environment): LogGroup {
  return new LogGroup(scope, 'Logs', { retention: logRetentionDays, removalPolicy: RemovalPolicy.RETAIN });
}

/** A function with all it imports in one file, and a role that can do only what is listed. */
export class BundledFunction extends Construct {
  readonly function: LambdaFunction;

  constructor(scope: Construct, id: string, props: BundledFunctionProps) {
    super(scope, id);
    const logs = logGroup(this, props.environment);
    const role = new Role(this, 'Role', { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
    logs.grantWrite(role);
    for (const permission of props.permissions) role.addToPolicy(new PolicyStatement(permission));
    Validations.of(role).acknowledge({
      id: 'AwsSolutions-IAM5',
      reason:
        'Objects, staged tables and executions are named at run time. Each wildcard ends a prefix that this function owns.',
    });

    this.function = new LambdaFunction(this, 'Function', {
      description: `Millrace ${props.environment.name}: ${props.name}`,
      runtime: RUNTIME,
      architecture: ARCHITECTURE,
      handler: 'handler.handler',
      code: generatedCode(this.node.path, (folder) => bundle(props, folder)),
      role,
      logGroup: logs,
      layers: props.layers,
      memorySize: props.memoryMib,
      timeout: Duration.seconds(props.timeoutSeconds),
      ephemeralStorageSize: props.diskMib ? Size.mebibytes(props.diskMib) : undefined,
      // DuckDB looks for a home folder, and only /tmp can be written.
      environment: { HOME: '/tmp', MILLRACE_ENVIRONMENT: props.environment.name, ...props.variables },
    });
    Validations.of(this.function).acknowledge({
      id: 'AwsSolutions-L1',
      reason:
        'The functions run on the Node version that they are tested on, 24, which Lambda supports until April 2028.',
    });
  }
}

function bundle({ name, deployment }: BundledFunctionProps, folder: string): void {
  buildSync({
    ...bundleOptions,
    entryPoints: [bundled(`functions/${name}/handler.ts`)],
    outfile: join(folder, 'handler.mjs'),
    target: 'node24',
    // The SDK's ES modules can be shaken down to the commands that are used.
    mainFields: ['module', 'main'],
    minifyWhitespace: true,
    minifySyntax: true,
  });
  writeFileSync(join(folder, DEPLOYMENT_FILE), JSON.stringify(deployment));
}
