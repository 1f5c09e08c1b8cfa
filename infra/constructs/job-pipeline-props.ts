import type { ILayerVersion } from 'aws-cdk-lib/aws-lambda';
import type { Environment } from '../../layers/config/environment.ts';
import type { PlannedJob } from '../../layers/config/plan-deployment.ts';
import type { Alerts } from './alerts.ts';
import type { Buckets } from './buckets.ts';
import type { DropQueue } from './drop-queue.ts';
import type { Lakehouse } from './lakehouse.ts';
import type { MskCluster } from './msk-cluster.ts';
import type { Network } from './network.ts';
import type { Release } from './release.ts';

/** A job, and the parts of its environment that it is built on. */
export interface JobPipelineProps {
  planned: PlannedJob;
  environment: Environment;
  alerts: Alerts;
  buckets: Buckets;
  drops: DropQueue;
  lakehouse: Lakehouse;
  duckdb: ILayerVersion;
  release: Release;
  network?: Network;
  msk?: MskCluster;
}
