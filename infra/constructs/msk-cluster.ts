import { CfnResource, CustomResource, RemovalPolicy } from 'aws-cdk-lib';
import { CfnServerlessCluster } from 'aws-cdk-lib/aws-msk';
import { Construct } from 'constructs';
import type { SetupRequest } from '../../functions/platform/msk-setup/set-up.ts';
import type { Environment } from '../../layers/config/environment.ts';
import { BundledFunction, type Permission } from './bundled-function.ts';
import { kafkaPermissions } from './kafka-permissions.ts';
import type { Network } from './network.ts';

interface MskClusterProps {
  environment: Environment;
  network: Network;
  topics: string[];
  partitions: number;
}

/** An MSK Serverless cluster with its topics. They may hold events that nobody has read, so it outlasts the stack. */
export class MskCluster extends Construct {
  readonly arn: string;
  /** With commas between them. */
  readonly brokers: string;

  constructor(scope: Construct, id: string, { environment, network, topics, partitions }: MskClusterProps) {
    super(scope, id);
    const cluster = new CfnServerlessCluster(this, 'Cluster', {
      clusterName: `millrace-${environment.name}`,
      clientAuthentication: { sasl: { iam: { enabled: true } } },
      vpcConfigs: [{ subnetIds: network.subnetIds, securityGroups: network.securityGroupIds }],
    });
    cluster.applyRemovalPolicy(RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE);
    this.arn = cluster.attrArn;

    const setUp = (id: string, properties: SetupRequest, permissions: Permission[], network?: Network) => {
      const size = { memoryMib: 512, timeoutSeconds: 120 };
      const handler = new BundledFunction(this, `${id}Setup`, {
        name: 'msk-setup',
        environment,
        deployment: {},
        variables: {},
        permissions,
        network,
        ...size,
      });
      const resource = new CustomResource(this, id, {
        serviceToken: handler.function.functionArn,
        properties,
      });
      // The CDK's own serviceTimeout would write the seconds as a string, and then warn of that.
      const { defaultChild } = resource.node;
      if (CfnResource.isCfnResource(defaultChild)) defaultChild.addPropertyOverride('ServiceTimeout', 600);
      resource.node.addDependency(handler);
      return resource;
    };
    // CloudFormation tells no cluster's address, and cannot make a topic on a serverless one. MSK's API can be reached
    // only from outside the VPC, and the brokers only from inside.
    const lookUp = { actions: ['kafka:GetBootstrapBrokers'], resources: [this.arn] };
    this.brokers = setUp('Brokers', { clusterArn: this.arn }, [lookUp]).getAttString('Brokers');
    if (topics.length > 0) {
      const request = { cluster: { brokers: [this.brokers], auth: 'iam' as const }, topics, partitions };
      setUp('Topics', request, kafkaPermissions(this.arn, topics, 'create'), network);
    }
  }
}
