import {
  AlreadyExistsException,
  CreateTableCommand,
  DeleteTableCommand,
  EntityNotFoundException,
  GetTableCommand,
  type GlueClient,
  paginateGetTables,
} from '@aws-sdk/client-glue';
import type { Column } from '../../sql/columns.ts';
import { hiveDialect } from '../../sql/dialect.ts';

/** What Glue can do without an Athena statement, which would cost a second or more. */
export class GlueCatalog {
  readonly #client: GlueClient;

  constructor(client: GlueClient) {
    this.#client = client;
  }

  /** Where an Iceberg table's present metadata file is; undefined if there is no such table. */
  async metadataLocation(database: string, table: string): Promise<string | undefined> {
    try {
      const { Table } = await this.#client.send(new GetTableCommand({ DatabaseName: database, Name: table }));
      return Table?.Parameters?.metadata_location;
    } catch (error) {
      if (error instanceof EntityNotFoundException) return undefined;
      throw error;
    }
  }

  async createParquetTable(database: string, table: { name: string; columns: Column[]; location: string }) {
    const command = new CreateTableCommand({
      DatabaseName: database,
      TableInput: {
        Name: table.name,
        TableType: 'EXTERNAL_TABLE',
        Parameters: { EXTERNAL: 'TRUE', classification: 'parquet' },
        StorageDescriptor: {
          Columns: table.columns.map(({ name, type }) => ({ Name: name, Type: hiveDialect.type(type) })),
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
