import { CfnResource, RemovalPolicy } from 'aws-cdk-lib';
import {
  FlowLogDestination,
  GatewayVpcEndpointAwsService,
  InterfaceVpcEndpointAwsService,
  Port,
  SecurityGroup,
  SubnetType,
  Vpc,
} from 'aws-cdk-lib/aws-ec2';
import { Construct } from 'constructs';
import type { Environment } from '../../layers/config/environment.ts';
import type { Vpc as NamedVpc } from '../../layers/options/vpc.ts';
import { logGroup } from './bundled-function.ts';

const MSK_IAM_PORT = 9098;
const HTTPS_PORT = 443;

interface NetworkProps {
  environment: Environment;
  /** Missing if one is to be made for the environment's MSK cluster. */
  vpc?: NamedVpc;
  /** Lambda consumes a topic in it. */
  hasConsumer?: boolean;
}

/** Where the functions that talk to the user's systems run. */
export class Network extends Construct {
  readonly subnetIds: string[];
  readonly securityGroupIds: string[];

  constructor(scope: Construct, id: string, props: NetworkProps) {
    super(scope, id);
    const { subnetIds, securityGroupIds } = props.vpc ?? this.#create(props);
    this.subnetIds = subnetIds;
    this.securityGroupIds = securityGroupIds;
  }

  /** It has no way to the internet. Besides Kafka those functions call only S3, whose endpoint is free. */
  #create({ environment, hasConsumer }: NetworkProps) {
    const vpc = new Vpc(this, 'Vpc', {
      maxAzs: 2,
      subnetConfiguration: [{ name: 'Isolated', subnetType: SubnetType.PRIVATE_ISOLATED }],
      gatewayEndpoints: { S3: { service: GatewayVpcEndpointAwsService.S3 } },
      flowLogs: { Flows: { destination: FlowLogDestination.toCloudWatchLogs(logGroup(this, environment)) } },
    });
    const group = new SecurityGroup(this, 'Members', { vpc, description: 'The MSK cluster and its clients' });
    group.addIngressRule(group, Port.tcp(MSK_IAM_PORT), 'Kafka with IAM sign-in');
    // The cluster outlasts the stack, and CloudFormation could not delete what it stands in.
    const subnets = vpc.isolatedSubnets.map(({ node }) => node.defaultChild);
    for (const part of [vpc.node.defaultChild, ...subnets, ...group.node.findAll()]) {
      if (CfnResource.isCfnResource(part)) part.applyRemovalPolicy(RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE);
    }
    // Lambda's consumer calls these two from inside.
    for (const name of hasConsumer ? (['LAMBDA', 'STS'] as const) : []) {
      const endpoint = vpc.addInterfaceEndpoint(name, { service: InterfaceVpcEndpointAwsService[name], open: false });
      for (const own of endpoint.connections.securityGroups) own.addIngressRule(group, Port.tcp(HTTPS_PORT));
    }
    return {
      subnetIds: vpc.isolatedSubnets.map(({ subnetId }) => subnetId),
      securityGroupIds: [group.securityGroupId],
    };
  }
}
