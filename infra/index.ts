/* All that the package exports. Users' apps are written against it: add to it, but change nothing. */

import { Fn, Stack } from 'aws-cdk-lib';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import type { ITopic } from 'aws-cdk-lib/aws-sns';
import type { IStateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import { catalog } from '../functions/catalog.ts';
import { stackNameOf } from '../layers/adapters/aws/names.ts';
import { type DeploymentPlan, planDeployment } from '../layers/config/plan-deployment.ts';
import { addEnvironment } from './add-environment.ts';

/** Which environment to build, and where it is described. */
export interface MillraceProps {
  /** The path of the file that describes the environments. */
  readonly settings: string;
  /** Which of them, such as `qa`. */
  readonly environment: string;
}

/**
 * One environment. It is made asynchronously, because all the files that its settings name are read and checked first.
 */
export class Millrace extends Construct {
  /** Each job has a folder in it, for its input. */
  readonly dropBucket: IBucket;
  /** Tables, run records and rejects. */
  readonly dataBucket: IBucket;
  /** The files that jobs deliver. */
  readonly outputBucket: IBucket;
  /** Hears of runs and alarms. */
  readonly topic: ITopic;
  /** The name of the Glue database. */
  readonly database: string;
  /** By the name of the job. */
  readonly stateMachines: Readonly<Record<string, IStateMachine>>;

  /**
   * Inside a stack of your own. Give that stack's name as the environment's `stackName`, for the command line to find
   * it.
   */
  static async create(scope: Construct, id: string, { settings, environment }: MillraceProps): Promise<Millrace> {
    return new Millrace(scope, id, await planDeployment(settings, environment, catalog));
  }

  private constructor(scope: Construct, id: string, plan: DeploymentPlan) {
    super(scope, id);
    const { alerts, buckets, lakehouse, pipelines } = addEnvironment(this, plan);
    this.dropBucket = buckets.drop;
    this.dataBucket = buckets.data;
    this.outputBucket = buckets.output;
    this.topic = alerts.topic;
    this.database = lakehouse.database;
    this.stateMachines = Object.fromEntries(pipelines.map(({ job, machine }) => [job, machine]));
  }
}

/** One environment in a stack to itself, with the account, region and stack name of its settings. */
export class MillraceStack extends Stack {
  static async create(app: Construct, { settings, environment }: MillraceProps): Promise<MillraceStack> {
    return new MillraceStack(app, await planDeployment(settings, environment, catalog));
  }

  private constructor(app: Construct, plan: DeploymentPlan) {
    const { name, account, region } = plan.environment;
    super(app, stackNameOf(plan.environment), {
      description: `Millrace, ${name}`,
      env: { account, region },
      tags: { application: 'millrace', environment: name },
    });
    // Not inside a `Millrace`: the resources' ids would change, and a deploy would replace the buckets.
    addEnvironment(this, plan);
  }

  /** For a pinned account the CDK would look these up, and synth must need no account. */
  override get availabilityZones(): string[] {
    return [0, 1].map((n) => Fn.select(n, Fn.getAzs()));
  }
}
