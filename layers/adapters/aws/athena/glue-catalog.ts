import {
  AlreadyExistsException,
  BatchDeleteTableVersionCommand,
  CreateTableCommand,
  DeleteTableCommand,
  EntityNotFoundException,
  GetTableCommand,
  type GlueClient,
  paginateGetTables,
  paginateGetTableVersions,
  type TableInput,
  UpdateTableCommand,
} from '@aws-sdk/client-glue';
import { Unavailable } from '../../../base/errors.ts';
import { type Column, glueType } from '../../../sql/index.ts';

/** A table's entry, in the form in which it can be put back, and Glue's version of it. */
export interface Found {
  entry: TableInput;
  versionId?: string;
}

const VERSIONS_KEPT = 10;
const VERSIONS_PER_REQUEST = 100;

const pointerOf = (entry?: TableInput) => entry?.Parameters?.metadata_location;

/** What Glue can do without an Athena statement, which would cost a second or more. */
export class GlueCatalog {
  readonly #client: GlueClient;

  constructor(client: GlueClient) {
    this.#client = client;
  }

  /** Undefined if there is no such table. */
  async find(database: string, name: string): Promise<Found | undefined> {
    try {
      const { Table: table } = await this.#client.send(new GetTableCommand({ DatabaseName: database, Name: name }));
      const { TableType, Parameters, StorageDescriptor, PartitionKeys, VersionId } = table ?? {};
      return { entry: { Name: name, TableType, Parameters, StorageDescriptor, PartitionKeys }, versionId: VersionId };
    } catch (error) {
      if (error instanceof EntityNotFoundException) return undefined;
      throw error;
    }
  }

  /** Puts an Iceberg table's entry in the place of the one that was found. It fails if that has changed since. */
  async put(database: string, name: string, entry: TableInput, replaced: Found | undefined): Promise<void> {
    const input = { DatabaseName: database, TableInput: { ...entry, Name: name } };
    try {
      // Glue would keep each replaced entry, and allows a table only so many.
      if (replaced)
        await this.#client.send(new UpdateTableCommand({ ...input, VersionId: replaced.versionId, SkipArchive: true }));
      else await this.#client.send(new CreateTableCommand(input));
    } catch (error) {
      // The answer may have been lost, and the client's second try then refused.
      if (pointerOf((await this.find(database, name))?.entry) !== pointerOf(entry)) throw error;
    }
  }

  /** Each of Athena's commits leaves a version of the entry, and at Glue's quota of them every commit fails. */
  async removeOldVersions(database: string, name: string): Promise<void> {
    const table = { DatabaseName: database, TableName: name };
    const ids: string[] = [];
    for await (const { TableVersions = [] } of paginateGetTableVersions({ client: this.#client }, { ...table }))
      ids.push(...TableVersions.flatMap(({ VersionId }) => VersionId ?? []));
    const old = ids.sort((a, b) => Number(a) - Number(b)).slice(0, -VERSIONS_KEPT);
    for (let start = 0; start < old.length; start += VERSIONS_PER_REQUEST) {
      const VersionIds = old.slice(start, start + VERSIONS_PER_REQUEST);
      const { Errors = [] } = await this.#client.send(new BatchDeleteTableVersionCommand({ ...table, VersionIds }));
      const failure = Errors.find(({ ErrorDetail }) => !/NotFound/.test(ErrorDetail?.ErrorCode ?? ''))?.ErrorDetail;
      if (failure) throw new Unavailable(`Glue kept old versions of ${database}.${name} (${failure.ErrorCode}).`);
    }
  }

  /** Removes the entry alone. Unlike DROP TABLE, it leaves the files. */
  async forget(database: string, name: string): Promise<void> {
    await this.#client.send(new DeleteTableCommand({ DatabaseName: database, Name: name })).catch((error) => {
      if (!(error instanceof EntityNotFoundException)) throw error;
    });
  }

  async createParquetTable(database: string, table: { name: string; columns: Column[]; location: string }) {
    const command = new CreateTableCommand({
      DatabaseName: database,
      TableInput: {
        Name: table.name,
        TableType: 'EXTERNAL_TABLE',
        Parameters: { EXTERNAL: 'TRUE', classification: 'parquet' },
        StorageDescriptor: {
          Columns: table.columns.map(({ name, type }) => ({ Name: name, Type: glueType(type) })),
          Location: table.location,
          InputFormat: 'org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat',
          OutputFormat: 'org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat',
          SerdeInfo: { SerializationLibrary: 'org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe' },
        },
      },
    });
    await this.#client.send(command).catch((error) => {
      if (!(error instanceof AlreadyExistsException)) throw error;
    });
  }

  async dropTablesStartingWith(database: string, prefix: string): Promise<void> {
    const names: string[] = [];
    for await (const { TableList = [] } of paginateGetTables({ client: this.#client }, { DatabaseName: database })) {
      names.push(...TableList.flatMap(({ Name }) => (Name?.startsWith(prefix) ? [Name] : [])));
    }
    await Promise.all(names.map((name) => this.forget(database, name)));
  }
}
