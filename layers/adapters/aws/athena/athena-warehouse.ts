import type { GlueClient } from '@aws-sdk/client-glue';
import pRetry from 'p-retry';
import { checksumOf } from '../../../base/checksum.ts';
import { PermanentError } from '../../../base/errors.ts';
import type { ObjectStore } from '../../../core/ports/object-store.ts';
import type { ForeignTable, TableSize, VersionedRows, Warehouse } from '../../../core/ports/warehouse.ts';
import { confirmLease } from '../../../core/ports/warehouse.ts';
import { asStored } from '../../../core/tables/exact-timestamps.ts';
import { withoutNullKeys } from '../../../core/tables/shared-sql.ts';
import type { TableName } from '../../../core/tables/table.ts';
import { type Dataset, fullName, type Table } from '../../../core/tables/table.ts';
import { checkWidth } from '../../../core/tables/width.ts';
import type { Row } from '../../../duckdb/engine.ts';
import {
  athenaDialect,
  type Column,
  conformed,
  type Dialect,
  hiveDialect,
  name,
  names,
  type Sql,
  sameColumns,
  sameKey,
  sql,
  unionAll,
  verbatim,
} from '../../../sql/index.ts';
import { QUERY_RESULTS } from '../names.ts';
import { hasMicroseconds, isWorthRewriting } from './compaction.ts';
import { exportRows } from './exports.ts';
import { findForeignTable } from './foreign-table.ts';
import { Generations } from './generations.ts';
import { GlueCatalog } from './glue-catalog.ts';
import { isAtSnapshot, type Metadata } from './iceberg-metadata.ts';
import {
  canMerge,
  createTable,
  fillOnce,
  insertAfter,
  insertOnce,
  keepSnapshots,
  replaceRows,
  rowsAfterUpsert,
  upsertRows,
} from './iceberg-sql.ts';
import { databaseOf, folderOf, stagedPrefixOf } from './layout.ts';
import { oddNameIn } from './names.ts';
import { daysToKeep } from './retention.ts';
import { RunningWrites } from './running-writes.ts';
import { AthenaStatements, type StatementOptions } from './statements.ts';

interface AthenaOptions extends StatementOptions {
  glue: GlueClient;
  /** Holds the tables and the staged files. */
  store: ObjectStore;
  /** The whole bucket in which the workgroup keeps its results. */
  results: ObjectStore;
  database: string;
  /** Holds the short-lived tables over staged files, out of the users' sight. */
  stagingDatabase: string;
}

/** Runs a statement that writes a table, and gives its query's id. */
type Write = (statement: Sql) => Promise<string>;

const RESULTS_GONE = /Could not find results|NoSuchKey|key does not exist/;

/** Ends the name of a blank table's generation. */
const BLANK = '-blank';

/** The warehouse as Iceberg tables in the Glue catalog, written by Athena. */
export class AthenaWarehouse implements Warehouse {
  readonly dialect = athenaDialect;
  readonly capabilities = { runsDuckdbSql: false, startsAtOnce: false };
  readonly #options: AthenaOptions;
  readonly #statements: AthenaStatements;
  readonly #catalog: GlueCatalog;
  readonly #stagedPrefix: string;

  constructor(options: AthenaOptions) {
    this.#options = options;
    this.#statements = new AthenaStatements({ ...options, defaultDatabase: options.stagingDatabase });
    this.#catalog = new GlueCatalog(options.glue);
    this.#stagedPrefix = stagedPrefixOf(options.session);
  }

  async ensure(table: Table): Promise<void> {
    if (await this.#generations(table).present()) return;
    await this.#run(createTable(this.table(table), table, this.#generations(table).locationOf('first')), hiveDialect);
  }

  async columnsOf(table: Table): Promise<Column[] | undefined> {
    return (await this.#contents(table))?.columns;
  }

  check(table: Table): void {
    checkWidth(table);
    const odd = oddNameIn(table.columns);
    if (odd) throw new PermanentError(`${fullName(table)}: ${odd}`);
  }

  table(table: TableName): Sql {
    return name(databaseOf(this.#options.database, table), table.name);
  }

  /** A former generation is read through an entry of the run's own. */
  async rowsAt(table: TableName, wanted: string): Promise<VersionedRows | undefined> {
    // A compaction has the same rows, and is kept for longer.
    const { snapshots = [] } = (await this.#generations(table).present()) ?? {};
    const version = snapshots.find(({ parent, isCompaction }) => isCompaction && parent === wanted)?.id ?? wanted;
    const found = await this.#generations(table).holding(version);
    if (!found) return undefined;
    const { stagingDatabase } = this.#options;
    const former = `${this.#stagedPrefix}former_${checksumOf([fullName(table), version]).slice(0, 16)}`;
    if (found.entry) await this.#catalog.put(stagingDatabase, former, found.entry, undefined);
    const source = found.entry ? name(stagingDatabase, former) : this.table(table);
    const { columns } = found.metadata;
    return {
      columns,
      rows: sql`SELECT ${names(columns)} FROM ${source} FOR VERSION AS OF ${BigInt(version)}`,
      tableId: '',
    };
  }

  async rowsOfKeys(table: Table, key: string[], keys: Sql): Promise<Sql> {
    return sql`
      SELECT * FROM ${this.table(table)} AS stored
      WHERE EXISTS (SELECT 1 FROM (${keys}) AS wanted WHERE ${sameKey(key, 'wanted', 'stored')})`;
  }

  /** Athena partitions the rows itself. */
  async partsByKey(table: Table): Promise<Sql[]> {
    return [sql`SELECT * FROM ${this.table(table)}`];
  }

  async materialized(query: Sql, columns: Column[]): Promise<Sql> {
    return sql`SELECT ${names(columns)} FROM (${query}) AS reused`;
  }

  foreignTable(name: string): Promise<ForeignTable> {
    return findForeignTable(this.#catalog, name);
  }

  async staged(dataset: Dataset): Promise<Sql> {
    const { stagingDatabase, store } = this.#options;
    // Two steps may read different columns of one dataset.
    const table = `${this.#stagedPrefix}${dataset.name}_${checksumOf(dataset.columns).slice(0, 6)}`;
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

  /** A step that is invoked again picks up its earlier queries, whose results an erasure may have deleted since. */
  select(query: Sql): Promise<Row[]> {
    const ask = async () => this.#statements.rowsOf(await this.#run(query));
    return pRetry(ask, { retries: 3, minTimeout: 0, shouldRetry: ({ error }) => RESULTS_GONE.test(error.message) });
  }

  export(query: Sql, dataset: Dataset, part?: Sql): Promise<string[]> {
    const exporter = {
      ...this.#options,
      statements: this.#statements,
      catalog: this.#catalog,
      stagedPrefix: this.#stagedPrefix,
    };
    return exportRows(exporter, query, dataset, part);
  }

  /** If the statement adds nothing, an earlier try may have added the rows. */
  async append(table: Table, query: Sql, earlier = 0): Promise<number | undefined> {
    const queryId = await this.#write(
      table,
      insertOnce(this.table(table), table, query, this.#options.session.runId, earlier),
    );
    return (await this.#statements.rowsWrittenBy(queryId)) || undefined;
  }

  async appendAfter(table: Table, query: Sql, rowsBefore: number): Promise<number | undefined> {
    const queryId = await this.#write(table, insertAfter(this.table(table), table, query, rowsBefore));
    return (await this.#statements.rowsWrittenBy(queryId)) || undefined;
  }

  replace(table: Table, ...queries: Sql[]): Promise<number | undefined> {
    const query = unionAll(queries.map((rows) => conformed(rows, table.columns)));
    return this.#replace(table, query, (statement) => this.#write(table, statement));
  }

  async upsert(table: Table, rows: Sql, key: string[], keys = rows): Promise<number | undefined> {
    const query = withoutNullKeys(rows, key);
    const replaced = withoutNullKeys(keys, key);
    const target = this.table(table);
    if (canMerge(table))
      return this.#addedBy(table, () => this.#write(table, upsertRows(target, table, query, key, replaced)));
    await this.#startGeneration(table, rowsAfterUpsert(target, table, query, key, replaced));
    return undefined;
  }

  async remove(table: Table, condition: Sql): Promise<void> {
    await this.#write(table, sql`DELETE FROM ${this.table(table)} WHERE ${condition}`);
  }

  /** A table's columns change only with its generation, so that a rollback can change them back. */
  async addColumnsInPlace(): Promise<boolean> {
    return false;
  }

  /** Each statement is a commit of its own. */
  batch<T>(write: () => Promise<T>): Promise<T> {
    return write();
  }

  /** Athena writes on top of any snapshot. */
  async adopt(): Promise<void> {}

  async version(table: Table): Promise<string | null> {
    return (await this.#contents(table))?.snapshot ?? null;
  }

  async isAt(table: Table, version: string | null): Promise<boolean> {
    const contents = await this.#contents(table);
    return version === null ? !contents?.snapshot : contents !== undefined && isAtSnapshot(contents, version);
  }

  async size(table: Table): Promise<TableSize | undefined> {
    const { snapshot, totals } = (await this.#contents(table)) ?? {};
    if (!snapshot) return { rows: 0 };
    return totals && { rows: Math.max(totals.records - totals.deletes, 0), isEstimate: totals.deletes > 0 };
  }

  /** Athena cannot move a table back to a snapshot, so the old rows are written again. */
  async restore(table: Table, version: string | null): Promise<void> {
    await confirmLease(this.#options.session);
    await this.#runningWrites(table).stopAll();
    const generation = await (version === null ? this.#contents(table) : this.#generations(table).returnTo(version));
    if (!generation || generation.snapshot === version) return;
    if (version === null && table.columns.length === 0)
      return void (await this.#startGeneration({ ...table, columns: generation.columns }));
    const then = version === null ? sql`WHERE false` : sql`FOR VERSION AS OF ${BigInt(version)}`;
    const rows = conformed(sql`SELECT * FROM ${this.table(table)} ${then}`, generation.columns);
    // Its own statement is not noted, or a restore that is invoked again would stop it.
    await this.#replace({ ...table, columns: generation.columns }, rows, (statement) => this.#run(statement));
  }

  async maintain(table: Table): Promise<void> {
    const contents = await this.#contents(table);
    if (contents?.snapshot) {
      await this.#catalog.removeOldVersions(databaseOf(this.#options.database, table), table.name);
      await this.#compact({ ...table, columns: contents.columns }, contents);
      await this.vacuum(table);
    }
    await this.#generations(table).expire();
  }

  /**
   * Each version is a generation of its own. So the old ones can be deleted as folders, and nothing rests on VACUUM.
   */
  async rewrite(table: Table, queries: Sql[]): Promise<(string | null)[]> {
    await this.#runningWrites(table).stopAll();
    const versions: (string | null)[] = [];
    for (const [n, rows] of queries.entries()) {
      const role = n < queries.length - 1 ? 'former' : 'present';
      const { location } = await this.#makeGeneration(table, conformed(rows, table.columns), role);
      versions.push((await this.#generations(table).at(location))?.snapshot ?? null);
    }
    return versions;
  }

  filesBeyond(table: TableName, versions: string[]): Promise<string[]> {
    return this.#generations(table).filesBeyond(versions);
  }

  /** A manifest holds only the names of files, and a step that is under way may still need it. */
  async queryResults(): Promise<string[]> {
    return (await this.#options.results.list(QUERY_RESULTS)).filter((key) => !/(-manifest\.csv|\.metadata)$/.test(key));
  }

  async optimize(table: Table): Promise<void> {
    await this.#run(sql`OPTIMIZE ${this.#bareDatabase(table)}.${verbatim(table.name)} REWRITE DATA USING BIN_PACK`);
  }

  async vacuum(table: Table): Promise<void> {
    const contents = await this.#contents(table);
    if (contents) await this.#run(keepSnapshots(this.table(table), daysToKeep(contents, Date.now())), hiveDialect);
    await this.#run(sql`VACUUM ${this.#bareDatabase(table)}.${name(table.name)}`, hiveDialect);
  }

  /** Athena holds no connection. */
  async close(): Promise<void> {}

  async #compact(table: Table, contents: Metadata): Promise<void> {
    const rows = sql`SELECT * FROM ${this.table(table)}`;
    const atRisk = hasMicroseconds(table.columns);
    const found = atRisk
      ? await this.select(sql`SELECT 1 AS found FROM ${this.table(table)} WHERE ${atRisk} LIMIT 1`)
      : [];
    if (found.length === 0) await this.optimize(table);
    else if (isWorthRewriting(contents)) await this.#startGeneration(table, rows);
  }

  /** Undefined if the table does not exist, or is blank. */
  async #contents(table: Table): Promise<Metadata | undefined> {
    const present = await this.#generations(table).present();
    return present?.location.replace(/\/$/, '').endsWith(BLANK) ? undefined : present;
  }

  async #replace(table: Table, query: Sql, write: Write): Promise<number | undefined> {
    if (canMerge(table) && sameColumns((await this.columnsOf(table)) ?? [], table.columns))
      return this.#addedBy(table, () => write(replaceRows(this.table(table), table, query)));
    return this.#startGeneration(table, query);
  }

  /**
   * A MERGE reports the rows that it deletes and those that it inserts as one number, but its snapshot tells them
   * apart. Undefined if there is no new snapshot, as when an earlier invocation has made it.
   */
  async #addedBy(table: Table, merge: () => Promise<unknown>): Promise<number | undefined> {
    const before = await this.version(table);
    await merge();
    const { lastWrite } = (await this.#contents(table)) ?? {};
    return lastWrite?.parent === before ? lastWrite.added : undefined;
  }

  /** Without a query, the table becomes blank. */
  async #startGeneration(table: Table, query?: Sql): Promise<number | undefined> {
    return (await this.#makeGeneration(table, query, 'present')).written;
  }

  async #makeGeneration(table: Table, query: Sql | undefined, role: 'present' | 'former') {
    const { stagingDatabase, session } = this.#options;
    const id = checksumOf([session.runId, session.step, table, query?.render(athenaDialect)]).slice(0, 16);
    const draft = `${this.#stagedPrefix}${query ? 'next' : 'blank'}_${id}`;
    const generations = this.#generations(table);
    const location = generations.locationOf(query ? id : id + BLANK);

    let written: number | undefined;
    const found = await (role === 'present' ? generations.present() : generations.at(location));
    if (!found?.location.startsWith(location.slice(0, -1))) {
      await this.#run(createTable(name(stagingDatabase, draft), table, location), hiveDialect);
      const filling = query && (await this.#run(fillOnce(name(stagingDatabase, draft), query)));
      written = filling ? await this.#statements.rowsWrittenBy(filling) : undefined;
      await confirmLease(session);
      await generations[role === 'present' ? 'adopt' : 'adoptAsFormer'](stagingDatabase, draft);
    }
    // The draft's files are now the table's, and whoever dropped the draft would delete them.
    await this.#catalog.forget(stagingDatabase, draft);
    return { location, written: written || undefined };
  }

  /** As Athena's guide writes it in OPTIMIZE and VACUUM. Our names hold only letters, digits and underscores. */
  #bareDatabase(table: Table): Sql {
    return verbatim(databaseOf(this.#options.database, table));
  }

  #generations(table: TableName): Generations {
    const { store, database } = this.#options;
    return new Generations(this.#catalog, store, databaseOf(database, table), table);
  }

  #runningWrites(table: Table): RunningWrites {
    return new RunningWrites(this.#statements, this.#options.store, this.#options.session, folderOf(table));
  }

  async #write(table: Table, statement: Sql): Promise<string> {
    return (await this.#runningWrites(table).run(statement.render(athenaDialect).trim())).queryId;
  }

  async #run(statement: Sql, dialect: Dialect = athenaDialect): Promise<string> {
    const text = statement.render(dialect).trim();
    return (await this.#statements.run(() => text)).queryId;
  }
}
