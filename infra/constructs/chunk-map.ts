import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { ResultWriterV2, S3JsonItemReader } from 'aws-cdk-lib/aws-stepfunctions';
import { MAP_RESULTS } from '../../layers/adapters/aws/names.ts';

/* The CDK's reader and writer for Distributed Map would let a state machine read and write the whole bucket. */

export function manifestReader(bucket: IBucket, job: string, key: string): S3JsonItemReader {
  const resources = [bucket.arnForObjects(`work/${job}/*/chunks/*`)];
  return new (class extends S3JsonItemReader {
    override providePolicyStatements = () => [new PolicyStatement({ actions: ['s3:GetObject'], resources })];
  })({ bucket, key });
}

/** Without a writer, the outputs of all chunks would have to share 256 KiB. */
export function resultWriter(bucket: IBucket, job: string): ResultWriterV2 {
  const prefix = `${MAP_RESULTS}${job}`;
  const actions = ['s3:PutObject', 's3:GetObject', 's3:ListMultipartUploadParts', 's3:AbortMultipartUpload'];
  const resources = [bucket.arnForObjects(`${prefix}/*`)];
  return new (class extends ResultWriterV2 {
    override providePolicyStatements = () => [new PolicyStatement({ actions, resources })];
  })({ bucket, prefix });
}
