import type { Engine, Row } from '../../duckdb/engine.ts';
import { readParquet, writeParquet } from '../../duckdb/files.ts';
import { Scratch } from '../../duckdb/scratch.ts';
import { PermanentError } from '../../errors.ts';
import { duckdbDialect } from '../../sql/dialect.ts';
import { aliased, cast, definitions, name, type Sql, sql } from '../../sql/sql.ts';
import type { ObjectStore } from '../../store/object-store.ts';
import { asStored, conformed, countOfRun, insertOnce } from '../shared-sql.ts';
import { type Dataset, type Session, type Table, VERSION_RETENTION_DAYS, type Warehouse } from '../warehouse.ts';
import { attach, type DatabaseFile, detach } from './database-file.ts';
import {
  createLog,
  expireVersions,
  findVersion,
  generationInFile,
  generationTable,
  logVersion,
  runsAppendedAfter,
  type Version,
} from './version-log.ts';

interface DuckdbOptions {
  file: DatabaseFile;
  store: ObjectStore;
  session: Session;
  scratchFolder: string;
}

/** The warehouse in one DuckDB file, which is held from the first statement until `close`. */
export class DuckdbWarehouse implements Warehouse {
  readonly #file: DatabaseFile;
  readonly #store: ObjectStore;
  readonly #runId: string;
  readonly #scratch: Scratch;
  #attached?: Promise<Engine>;

  constructor({ file, store, session, scratchFolder }: DuckdbOptions) {
    this.#scratch = new Scratch(scratchFolder);
    this.#file = file;
    this.#store = store;
    this.#runId = session.runId;
  }

  async ensure(table: Table): Promise<void> {
    if (!(await findVersion(await this.#engine(), table.name))) await this.#startGeneration(table, 0);
  }

  table(table: Table): Sql {
    return name('warehouse', 'main', table.name);
  }

  async staged({ folder, columns }: Dataset): Promise<Sql> {
    const keys = await this.#store.list(folder);
    if (keys.length === 0) {
      return sql`(SELECT ${aliased(columns.map((column) => [column.name, cast(null, column.type)]))} WHERE false)`;
    }
    const paths = keys.map((key) => this.#store.localPath(key, this.#scratch.file('parquet')));
    return sql`(${conformed(sql`FROM ${readParquet(await Promise.all(paths))}`, columns)})`;
  }

  /** Files are read where they lie, so there is nothing to drop. */
  async dropStaged(): Promise<void> {}

  async select(query: Sql): Promise<Row[]> {
    return (await this.#engine()).rows(query);
  }

  async export(query: Sql, { folder, columns }: Dataset): Promise<string[]> {
    const engine = await this.#engine();
    const path = this.#scratch.file('parquet');
    if ((await engine.run(writeParquet(conformed(query, asStored(columns)), path))) === 0) return [];
    const key = `${folder}rows.parquet`;
    await this.#store.moveIn(key, path);
    return [key];
  }

  async append(table: Table, query: Sql): Promise<number> {
    const engine = await this.#engine();
    const { version, generation } = await this.#latest(table);
    const target = generationTable(table.name, generation);
    const added = await engine.connected(async (connection) => {
      const run = (statement: Sql) => connection.run(statement.render(duckdbDialect));
      await run(sql`BEGIN`);
      const { rowsChanged } = await run(insertOnce(target, table, query, this.#runId));
      if (rowsChanged > 0) await run(logVersion(table.name, { version: version + 1, generation }, this.#runId));
      await run(sql`COMMIT`);
      return rowsChanged;
    });
    return added || Number((await engine.rows(countOfRun(target, this.#runId)))[0]?.total);
  }

  async replace(table: Table, query: Sql): Promise<void> {
    await this.#startGeneration(table, (await this.#latest(table)).version + 1, query);
    await this.maintain(table);
  }

  async version(table: Table): Promise<string | null> {
    const latest = await findVersion(await this.#engine(), table.name);
    return latest?.version ? String(latest.version) : null;
  }

  async restore(table: Table, version: string | null): Promise<void> {
    if (version === (await this.version(table))) return;
    if (version === null) return this.replace(table, sql`FROM ${this.table(table)} WHERE false`);
    const wanted = await findVersion(await this.#engine(), table.name, Number(version));
    if (!wanted) {
      throw new PermanentError(
        `${table.name} has no version ${version}. They are kept ${VERSION_RETENTION_DAYS} days.`,
      );
    }
    const isAppendable = table.columns.some((column) => column.name === 'run_id');
    const heldThen = isAppendable ? sql`run_id NOT IN (${runsAppendedAfter(table.name, wanted)})` : sql`true`;
    await this.replace(table, sql`FROM ${generationTable(table.name, wanted.generation)} WHERE ${heldThen}`);
  }

  async maintain(table: Table): Promise<void> {
    await expireVersions(await this.#engine(), table.name);
  }

  async close(): Promise<void> {
    await this.#scratch.clear();
    if (!this.#attached) return;
    this.#attached = undefined;
    await detach(this.#file);
  }

  async #startGeneration(table: Table, version: number, rows?: Sql): Promise<void> {
    const target = generationTable(table.name, version);
    const engine = await this.#engine();
    await engine.run(sql`
      USE warehouse;
      BEGIN;
      CREATE TABLE ${target} (${definitions(table.columns)});
      ${rows ? sql`INSERT INTO ${target} ${conformed(rows, table.columns)};` : sql``}
      CREATE OR REPLACE VIEW ${this.table(table)} AS FROM ${generationInFile(table.name, version)};
      ${logVersion(table.name, { version, generation: version }, null)};
      COMMIT`);
  }

  async #latest(table: Table): Promise<Version> {
    const latest = await findVersion(await this.#engine(), table.name);
    if (!latest) throw new PermanentError(`The table ${table.name} does not exist.`);
    return latest;
  }

  #engine(): Promise<Engine> {
    this.#attached ??= attach(this.#file, 'write').then(async () => {
      await this.#file.engine.run(createLog);
      return this.#file.engine;
    });
    return this.#attached;
  }
}
