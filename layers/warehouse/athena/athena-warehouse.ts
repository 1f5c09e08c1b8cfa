import type { GlueClient } from '@aws-sdk/client-glue';
import type { Row } from '../../duckdb/engine.ts';
import { MillraceError } from '../../errors.ts';
import { athenaDialect, type Dialect, hiveDialect } from '../../sql/dialect.ts';
import { name, type Sql, sql, verbatim } from '../../sql/sql.ts';
import type { ObjectStore } from '../../store/object-store.ts';
import { asStored, conformed, countOfRun, insertOnce } from '../shared-sql.ts';
import type { Dataset, Table, Warehouse } from '../warehouse.ts';
import { GlueCatalog } from './glue-catalog.ts';
import { createTable, replaceRows, unload } from './iceberg-sql.ts';
import { AthenaStatements, type StatementOptions } from './statements.ts';

interface AthenaOptions extends StatementOptions {
  glue: GlueClient;
  /** The bucket that holds the tables and the staged files. */
  store: ObjectStore;
  database: string;
  /** Holds the short-lived tables over staged files, out of the users' sight. */
  stagingDatabase: string;
}

/** The warehouse as Iceberg tables in the Glue catalog, written by Athena. */
export class AthenaWarehouse implements Warehouse {
  readonly #options: AthenaOptions;
  readonly #statements: AthenaStatements;
  readonly #catalog: GlueCatalog;
  readonly #stagedPrefix: string;

  constructor(options: AthenaOptions) {
    this.#options = options;
    this.#statements = new AthenaStatements(options);
    this.#catalog = new GlueCatalog(options.glue);
    this.#stagedPrefix = `${options.session.job}_${options.session.runId}_`.replaceAll('-', '_');
  }

  async ensure(table: Table): Promise<void> {
    if (await this.#catalog.metadataLocation(this.#options.database, table.name)) return;
    const location = `${this.#options.store.location}tables/${table.name}/`;
    await this.#run(createTable(this.table(table), table, location), hiveDialect);
  }

  table(table: Table): Sql {
    return name(this.#options.database, table.name);
  }

  async staged(dataset: Dataset): Promise<Sql> {
    const { stagingDatabase, store } = this.#options;
    const table = this.#stagedPrefix + dataset.name;
    const location = store.location + dataset.folder;
    await this.#catalog.createParquetTable(stagingDatabase, {
      name: table,
      columns: asStored(dataset.columns),
      location,
    });
    return sql`(${conformed(sql`SELECT * FROM ${name(stagingDatabase, table)}`, dataset.columns)})`;
  }

  dropStaged(): Promise<void> {
    return this.#catalog.dropTablesStartingWith(this.#options.stagingDatabase, this.#stagedPrefix);
  }

  async select(query: Sql): Promise<Row[]> {
    return this.#statements.rowsOf(await this.#run(query));
  }

  async export(query: Sql, { folder, columns }: Dataset): Promise<string[]> {
    const { store } = this.#options;
    const rows = conformed(query, asStored(columns));
    // UNLOAD needs an empty folder, and one that fails leaves files behind.
    const folderOf = (attempt: number) => `${folder}attempt-${attempt}/`;
    const done = await this.#statements.run((n) => unload(rows, store.location + folderOf(n)).render(athenaDialect));
    return store.list(folderOf(done.attempt));
  }

  async append(table: Table, query: Sql): Promise<number> {
    const { runId } = this.#options.session;
    const added = await this.#statements.rowsWrittenBy(
      await this.#run(insertOnce(this.table(table), table, query, runId)),
    );
    return added || Number((await this.select(countOfRun(this.table(table), runId)))[0]?.total);
  }

  async replace(table: Table, query: Sql): Promise<void> {
    await this.#run(replaceRows(this.table(table), table, query));
  }

  async version(table: Table): Promise<string | null> {
    const { database, store } = this.#options;
    const location = await this.#catalog.metadataLocation(database, table.name);
    if (!location) return null;
    const metadata = await store.get(location.slice(store.location.length));
    if (!metadata) throw new MillraceError(`The metadata of ${table.name} is not at ${location}.`);
    // JSON.parse would round the 64-bit id. A table without a snapshot has -1, null or nothing here.
    return /"current-snapshot-id"\s*:\s*(\d+)/.exec(metadata.toString())?.[1] ?? null;
  }

  /** Athena cannot move a table back to a snapshot, so the old rows are written again. */
  async restore(table: Table, version: string | null): Promise<void> {
    if (version === (await this.version(table))) return;
    const then = version === null ? sql`WHERE false` : sql`FOR VERSION AS OF ${BigInt(version)}`;
    await this.replace(table, sql`SELECT * FROM ${this.table(table)} ${then}`);
  }

  async maintain(table: Table): Promise<void> {
    if (!(await this.version(table))) return;
    // Athena's guide writes OPTIMIZE with a bare name. Ours hold only letters, digits and underscores.
    await this.#run(sql`OPTIMIZE ${verbatim(`${this.#options.database}.${table.name}`)} REWRITE DATA USING BIN_PACK`);
    await this.#run(sql`VACUUM ${this.table(table)}`, hiveDialect);
  }

  /** Athena holds no connection. */
  async close(): Promise<void> {}

  async #run(statement: Sql, dialect: Dialect = athenaDialect): Promise<string> {
    const text = statement.render(dialect).trim();
    return (await this.#statements.run(() => text)).queryId;
  }
}
