import { RemovalPolicy, Stack } from 'aws-cdk-lib';
import { CfnWorkGroup } from 'aws-cdk-lib/aws-athena';
import { CfnDatabase } from 'aws-cdk-lib/aws-glue';
import type { Bucket } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import { databaseOf, folderOf, stagingDatabaseOf } from '../../layers/adapters/aws/athena/layout.ts';
import { QUERY_RESULTS } from '../../layers/adapters/aws/names.ts';
import type { Environment } from '../../layers/config/environment.ts';
import type { Table, TableName } from '../../layers/core/tables/table.ts';
import type { Permission } from './bundled-function.ts';
import { patternsOf } from './table-patterns.ts';

/** For the data bucket, whose folders are KIND/OWNER/: the objects of some kinds and owners. */
export const objectsIn = (data: Bucket) => (kinds: string[], owners: string[]) =>
  kinds.flatMap((kind) => owners.map((owner) => data.arnForObjects(`${kind}/${owner}/*`)));

const READS_CATALOG = ['GetDatabase', 'GetDatabases', 'GetTable', 'GetTables', 'GetPartition', 'GetPartitions'];

/** The Glue databases and the Athena workgroup. Tables are made by the first run that writes them. */
export class Lakehouse extends Construct {
  readonly database: string;
  readonly stagingDatabase: string;
  readonly workgroup: string;
  readonly #bucket: Bucket;
  readonly #tables: Table[];
  readonly #catalogKey?: string;

  constructor(
    scope: Construct,
    id: string,
    { environment, bucket, tables }: { environment: Environment; bucket: Bucket; tables: Table[] },
  ) {
    super(scope, id);
    const catalogId = Stack.of(this).account;
    const database = (id: string, name: string, description: string) =>
      new CfnDatabase(this, id, { catalogId, databaseInput: { name, description } });
    this.database = `millrace_${environment.name}`;
    for (const schema of new Set([undefined, ...tables.map((table) => table.schema)])) {
      const kept = database(
        `Tables${schema ?? ''}`,
        databaseOf(this.database, { schema }),
        'Tables that Millrace writes',
      );
      kept.applyRemovalPolicy(RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE);
    }
    this.stagingDatabase = database('Staging', stagingDatabaseOf(this.database), 'Staged files of runs under way').ref;

    this.workgroup = new CfnWorkGroup(this, 'Workgroup', {
      name: `millrace-${environment.name}`,
      recursiveDeleteOption: true,
      workGroupConfiguration: {
        engineVersion: { selectedEngineVersion: 'Athena engine version 3' },
        enforceWorkGroupConfiguration: true,
        publishCloudWatchMetricsEnabled: true,
        resultConfiguration: {
          outputLocation: bucket.s3UrlForObject(QUERY_RESULTS),
          encryptionConfiguration: { encryptionOption: 'SSE_S3' },
        },
      },
    }).ref;
    this.#bucket = bucket;
    this.#tables = tables;
    this.#catalogKey = environment.catalogKmsKeyArn;
  }

  /** The names by which a policy grants these tables. */
  patternsOf(tables: TableName[]): TableName[] {
    return patternsOf(tables, this.#tables);
  }

  #inGlue(tables: TableName[]): string[] {
    const resources = tables.flatMap((table) => {
      const database = databaseOf(this.database, table);
      return [`database/${database}`, `table/${database}/${table.name}`];
    });
    return [...new Set(['catalog', ...resources])].map((resource) =>
      Stack.of(this).formatArn({ service: 'glue', resource }),
    );
  }

  /** What a job needs beside `permissionsFor`, to read other jobs' tables. */
  permissionsToRead(read: TableName[]): Permission[] {
    const tables = this.patternsOf(read);
    return [
      { actions: READS_CATALOG.map((action) => `glue:${action}`), resources: this.#inGlue(tables) },
      {
        actions: ['s3:GetObject'],
        resources: tables.map((table) => this.#bucket.arnForObjects(`${folderOf(table)}*`)),
      },
    ];
  }

  /** Athena acts with its caller's rights. These let a job write its own tables, and no others. */
  permissionsFor(job: string, written: Table[]): Permission[] {
    const tables = this.patternsOf(written);
    const arn = (service: string, resource: string) => Stack.of(this).formatArn({ service, resource });
    const folders = [QUERY_RESULTS, ...tables.map(folderOf)];
    return [
      {
        actions: ['StartQueryExecution', 'GetQueryExecution', 'StopQueryExecution', 'GetQueryResults'].map(
          (a) => `athena:${a}`,
        ),
        resources: [arn('athena', `workgroup/${this.workgroup}`)],
      },
      // Athena may look at this database, whichever the statement names.
      { actions: ['glue:GetDatabase'], resources: [arn('glue', 'database/default')] },
      { actions: ['athena:GetDataCatalog'], resources: [arn('athena', 'datacatalog/AwsDataCatalog')] },
      {
        actions: [
          ...READS_CATALOG,
          ...['CreateTable', 'UpdateTable', 'DeleteTable', 'GetTableVersions', 'BatchDeleteTableVersion'],
        ].map((action) => `glue:${action}`),
        resources: [
          ...this.#inGlue(tables),
          arn('glue', `database/${this.stagingDatabase}`),
          arn('glue', `table/${this.stagingDatabase}/${job}_*`),
        ],
      },
      {
        actions: ['s3:GetBucketLocation', 's3:ListBucket', 's3:ListBucketMultipartUploads'],
        resources: [this.#bucket.bucketArn],
      },
      ...(this.#catalogKey
        ? [{ actions: ['kms:Decrypt', 'kms:Encrypt', 'kms:GenerateDataKey'], resources: [this.#catalogKey] }]
        : []),
      { actions: OBJECT_ACTIONS, resources: folders.map((folder) => this.#bucket.arnForObjects(`${folder}*`)) },
    ];
  }
}

export const OBJECT_ACTIONS = [
  'GetObject',
  'PutObject',
  'DeleteObject',
  'AbortMultipartUpload',
  'ListMultipartUploadParts',
].map((action) => `s3:${action}`);
