import {
  AlreadyExistsException,
  CreateTableCommand,
  DeleteTableCommand,
  EntityNotFoundException,
  GetTableCommand,
  type GlueClient,
  paginateGetTables,
  type TableInput,
  UpdateTableCommand,
} from '@aws-sdk/client-glue';
import type { Column } from '../../../sql/columns.ts';
import { glueType } from '../../../sql/dialect.ts';

/** What Glue can do without an Athena statement, which would cost a second or more. */
export class GlueCatalog {
  readonly #client: GlueClient;

  constructor(client: GlueClient) {
    this.#client = client;
  }

  /** A table's entry, in the form in which it can be put back; undefined if there is no such table. */
  async find(database: string, name: string): Promise<TableInput | undefined> {
    try {
      const { Table: table } = await this.#client.send(new GetTableCommand({ DatabaseName: database, Name: name }));
      return {
        Name: name,
        TableType: table?.TableType,
        Parameters: table?.Parameters,
        StorageDescriptor: table?.StorageDescriptor,
        PartitionKeys: table?.PartitionKeys,
      };
    } catch (error) {
      if (error instanceof EntityNotFoundException) return undefined;
      throw error;
    }
  }

  async put(database: string, name: string, entry: TableInput): Promise<void> {
    const input = { DatabaseName: database, TableInput: { ...entry, Name: name } };
    if (await this.find(database, name)) await this.#client.send(new UpdateTableCommand(input));
    else await this.#client.send(new CreateTableCommand(input));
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
    await Promise.all(names.map((Name) => this.#client.send(new DeleteTableCommand({ DatabaseName: database, Name }))));
  }
}
