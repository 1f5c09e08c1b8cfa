import { Logger } from '@aws-lambda-powertools/logger';
import { injectLambdaContext } from '@aws-lambda-powertools/logger/middleware';
import { S3Client } from '@aws-sdk/client-s3';
import middy from '@middy/core';
import type { SQSEvent } from 'aws-lambda';
import { CLIENT_OPTIONS } from '../../../layers/adapters/aws/clients.ts';
import { readDeployment, variable } from '../../../layers/adapters/aws/deployment.ts';
import { NO_EARLY_TIMEOUT } from '../../../layers/adapters/aws/early-timeout.ts';
import { publish } from '../../../layers/adapters/aws/notify.ts';
import { S3Store } from '../../../layers/adapters/aws/s3-store.ts';
import { safeErrors } from '../../../layers/adapters/aws/safe-errors.ts';
import { type Batch, storeBatch, type TopicReaderDeployment } from './store-batch.ts';
import { storeUndelivered } from './undelivered.ts';

const logger = new Logger({ serviceName: 'topic-reader' });
const deployment = readDeployment<TopicReaderDeployment>();
const client = new S3Client(CLIENT_OPTIONS);
const drops = new S3Store({ client, bucket: variable('DROP_BUCKET') });
const undelivered = new S3Store({ client, bucket: variable('UNDELIVERED_BUCKET') });
const notify = (message: string) => publish('topic-reader', 'recovered', message);

const store = (event: Batch | SQSEvent) =>
  'Records' in event
    ? storeUndelivered(event, deployment, { undelivered, drops, notify })
    : storeBatch(event, deployment, drops);

export const handler = middy(store, NO_EARLY_TIMEOUT).use(injectLambdaContext(logger)).use(safeErrors(logger));
