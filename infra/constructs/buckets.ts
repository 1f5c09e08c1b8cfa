import { Duration, RemovalPolicy } from 'aws-cdk-lib';
import { BlockPublicAccess, Bucket, BucketEncryption, type BucketProps, type LifecycleRule } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import { MAP_RESULTS, QUERY_RESULTS } from '../../layers/adapters/aws/names.ts';
import { REQUEST_DAYS, REQUESTS } from '../../layers/core/erasure/requests.ts';
import { FIRINGS } from '../../layers/core/inbox/inbox.ts';
import { DRY_RUNS } from '../../layers/core/records/run-record.ts';

const SAFE: BucketProps = {
  encryption: BucketEncryption.S3_MANAGED,
  blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
  enforceSSL: true,
  removalPolicy: RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE,
};

/** An object that is overwritten or deleted can be brought back for this long. */
const KEEPS_OLD_VERSIONS: LifecycleRule = {
  noncurrentVersionExpiration: Duration.days(7),
  expiredObjectDeleteMarker: true,
};

export class Buckets extends Construct {
  /** Users put files here. Millrace only reads it. */
  readonly drop: Bucket;
  /** Tables, run records, rejects and staged files. */
  readonly data: Bucket;
  /** Files that jobs deliver. */
  readonly output: Bucket;
  readonly #accessLogs: Bucket;

  /** The files below `expiringDrops.folders` are deleted after so many days. */
  constructor(scope: Construct, id: string, expiringDrops?: { folders: string[]; days: number }) {
    super(scope, id);
    this.#accessLogs = new Bucket(this, 'AccessLogs', {
      ...SAFE,
      lifecycleRules: [{ expiration: Duration.days(400) }],
    });
    const drops = expiringDrops?.folders.map((prefix) => ({ prefix, expiration: Duration.days(expiringDrops.days) }));
    this.drop = this.add('Drop', [KEEPS_OLD_VERSIONS, ...(drops ?? [])]);
    this.data = this.add('Data', [
      ...[QUERY_RESULTS, MAP_RESULTS, FIRINGS, DRY_RUNS].map((prefix) => ({ prefix, expiration: Duration.days(14) })),
      { prefix: REQUESTS, expiration: Duration.days(REQUEST_DAYS) },
    ]);
    this.output = this.add('Output', [KEEPS_OLD_VERSIONS]);
  }

  add(name: string, rules: LifecycleRule[] = []): Bucket {
    return new Bucket(this, name, {
      ...SAFE,
      versioned: rules.includes(KEEPS_OLD_VERSIONS) || undefined,
      serverAccessLogsBucket: this.#accessLogs,
      serverAccessLogsPrefix: `${name.toLowerCase()}/`,
      lifecycleRules: [{ abortIncompleteMultipartUploadAfter: Duration.days(7) }, ...rules],
    });
  }
}
