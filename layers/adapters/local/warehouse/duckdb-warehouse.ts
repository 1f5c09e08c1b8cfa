import { InputError, PermanentError } from '../../../base/errors.ts';
import type { ObjectStore } from '../../../core/ports/object-store.ts';
import { countIn, type Session, type TableSize, type Warehouse } from '../../../core/ports/warehouse.ts';
import { DUCKDB_CAPABILITIES, EmbeddedReader } from '../../../core/tables/embedded-reader.ts';
import { insertForRun, rowsOfRun, withoutNullKeys } from '../../../core/tables/shared-sql.ts';
import { type Dataset, fullName, type Table } from '../../../core/tables/table.ts';
import { checkWidth } from '../../../core/tables/width.ts';
import type { Engine, Row } from '../../../duckdb/engine.ts';
import { readParquet, writeParquet } from '../../../duckdb/files.ts';
import { Scratch } from '../../../duckdb/scratch.ts';
import { type Column, conformed, duckdbDialect, names, type Sql, sameKey, sql } from '../../../sql/index.ts';
import { copyRowsOfKeys, type Keyed, partitionByKey } from './by-key.ts';
import type { SharedFile } from './database-file.ts';
import { FileGenerations, viewOf } from './generations.ts';
import { LatestVersions } from './latest-versions.ts';
import { expireVersions, findVersions, generationTable, logVersion, undoTable, type Version } from './version-log.ts';

interface DuckdbOptions {
  file: SharedFile;
  store: ObjectStore;
  session: Session;
  scratchFolder: string;
}

/** The warehouse in one DuckDB file, which is held from the first statement until `close`. */
export class DuckdbWarehouse implements Warehouse {
  readonly dialect = duckdbDialect;
  readonly capabilities = DUCKDB_CAPABILITIES;
  readonly #file: SharedFile;
  readonly #reader: EmbeddedReader;
  readonly #runId: string;
  readonly #scratch: Scratch;
  readonly #latest: LatestVersions;
  readonly #generations: FileGenerations;
  #attached?: Promise<Engine>;

  constructor({ file, store, session, scratchFolder }: DuckdbOptions) {
    this.#scratch = new Scratch(scratchFolder);
    this.#file = file;
    this.#reader = new EmbeddedReader(() => this.#engine(), store, this.#scratch);
    this.#runId = session.runId;
    this.#latest = new LatestVersions(() => this.#engine(), session);
    this.#generations = new FileGenerations(() => this.#engine(), this.#latest);
  }

  async ensure(table: Table): Promise<void> {
    if (!(await this.#find(table))) await this.#generations.start(table, { version: 0 });
  }

  async columnsOf(table: Table): Promise<Column[] | undefined> {
    const latest = await this.#find(table);
    return latest?.isBlank ? undefined : latest?.columns;
  }

  /** DuckDB takes any name. */
  check(table: Table): void {
    checkWidth(table);
  }

  table(table: Table): Sql {
    return viewOf(table);
  }

  async rowsOfKeys(table: Table, key: string[], keys: Sql): Promise<Sql> {
    return copyRowsOfKeys(await this.#keyed(table, key), keys, this.#scratch.file('parquet'));
  }

  async partsByKey(table: Table, key: string[]): Promise<Sql[]> {
    return partitionByKey(await this.#keyed(table, key), this.#scratch.file('parts'));
  }

  /** The query's result as it is now. */
  async materialized(query: Sql, columns: Column[]): Promise<Sql> {
    const path = this.#scratch.file('parquet');
    await (await this.#engine()).run(writeParquet(conformed(query, columns), path));
    return conformed(sql`FROM ${readParquet([path])}`, columns);
  }

  async foreignTable(name: string): Promise<never> {
    throw new InputError(`The Glue table ${name} can be read only on AWS. Give its rows as files.`);
  }

  staged(dataset: Dataset): Promise<Sql> {
    return this.#reader.staged(dataset);
  }

  /** Files are read where they lie, so there is nothing to drop. */
  async dropStaged(): Promise<void> {}

  select(query: Sql): Promise<Row[]> {
    return this.#reader.select(query);
  }

  export(query: Sql, dataset: Dataset, part?: Sql): Promise<string[]> {
    return this.#reader.export(query, dataset, part);
  }

  async append(table: Table, query: Sql, earlier = 0): Promise<number | undefined> {
    const engine = await this.#engine();
    const { target, next } = await this.#change(table);
    // The log is written with the rows, and asking it does not take longer as the table grows.
    const own = sql`(details ->> 'appendedRunId') = ${this.#runId}`;
    const hasAppended = (await findVersions(engine, fullName(table), own)).length > 0;
    if (hasAppended && (await countIn(this, rowsOfRun(target, this.#runId))) > earlier) return undefined;

    const added = await this.#latest.write(fullName(table), async (run) => {
      const written = await run(insertForRun(target, table, query, this.#runId));
      if (written > 0) await run(logVersion(fullName(table), { ...next, appendedRunId: this.#runId }));
      return written;
    });
    await this.maintain(table);
    return added;
  }

  async replace(table: Table, ...queries: Sql[]): Promise<number> {
    const version = ((await this.#find(table))?.version ?? 0) + 1;
    const written = await this.#generations.start(table, { version }, (target) =>
      queries.map((query) => sql`INSERT INTO ${target} ${conformed(query, table.columns)}`),
    );
    await this.maintain(table);
    return written;
  }

  async upsert(table: Table, query: Sql, key: string[], replaced?: Sql): Promise<number> {
    const { target, next } = await this.#change(table);
    const keyColumns = table.columns.filter((column) => key.includes(column.name));
    const incoming = await this.materialized(withoutNullKeys(query, key), table.columns);
    const doomed = await this.materialized(
      sql`SELECT DISTINCT ${names(keyColumns)} FROM (${replaced ?? incoming})`,
      keyColumns,
    );
    const displaced = await this.rowsOfKeys(table, key, doomed);
    const written = await this.#latest.write(fullName(table), async (run) => {
      await run(sql`
        CREATE TABLE ${undoTable(fullName(table), next.version)} AS
        SELECT true AS millrace_displaced, * FROM (${displaced})
        UNION ALL BY NAME
        SELECT false AS millrace_displaced, * FROM (${doomed})`);
      await run(sql`
        DELETE FROM ${target} AS stored
        USING (${doomed}) AS doomed
        WHERE ${sameKey(key, 'doomed', 'stored')}`);
      await run(logVersion(fullName(table), { ...next, upsertKey: key }));
      return run(sql`INSERT INTO ${target} ${incoming}`);
    });
    await this.maintain(table);
    return written;
  }

  async remove(table: Table, condition: Sql): Promise<void> {
    const { target, next } = await this.#change(table);
    const undo = undoTable(fullName(table), next.version);
    await this.#latest.write(fullName(table), async (run) => {
      await run(sql`CREATE TABLE ${undo} AS FROM ${target} WHERE ${condition}`);
      const removed = await run(sql`DELETE FROM ${target} WHERE ${condition}`);
      await run(removed > 0 ? logVersion(fullName(table), { ...next, isRemoval: true }) : sql`DROP TABLE ${undo}`);
    });
  }

  async version(table: Table): Promise<string | null> {
    const latest = await this.#find(table);
    return latest?.version && !latest.isBlank ? String(latest.version) : null;
  }

  /** Compaction makes no version here. */
  async isAt(table: Table, version: string | null): Promise<boolean> {
    return (await this.version(table)) === version;
  }

  async size(table: Table): Promise<TableSize> {
    if ((await this.version(table)) === null) return { rows: 0 };
    return { rows: await countIn(this, sql`FROM ${viewOf(table)}`) };
  }

  async restore(table: Table, version: string | null): Promise<void> {
    if (version === (await this.version(table))) return;
    const { next } = await this.#change(table);
    if (version !== null) return this.#generations.restore(table, Number(version), next.version);
    const isBlank = table.columns.length === 0;
    await this.#generations.start({ ...table, columns: next.columns }, { version: next.version, isBlank });
  }

  async maintain(table: Table): Promise<void> {
    await expireVersions(await this.#engine(), fullName(table));
  }

  async close(): Promise<void> {
    await this.#scratch.clear();
    this.#latest.forget();
    if (!this.#attached) return;
    this.#attached = undefined;
    await this.#file.release();
  }

  async #keyed(table: Table, key: string[]): Promise<Keyed> {
    const { target, next } = await this.#change(table);
    return {
      engine: await this.#engine(),
      stored: target,
      columns: table.columns,
      key: table.columns.filter(({ name }) => key.includes(name)),
      hidesRowid: next.columns.some(({ name }) => name === 'rowid'),
    };
  }

  async #find(table: Table): Promise<Version | undefined> {
    return this.#latest.of(fullName(table));
  }

  /** The present generation, and the version that a change to it makes. */
  async #change(table: Table): Promise<{ target: Sql; next: Version }> {
    const latest = await this.#find(table);
    if (!latest) throw new PermanentError(`The table ${fullName(table)} does not exist.`);
    const { version, generation, columns } = latest;
    return {
      target: generationTable(fullName(table), generation),
      next: { version: version + 1, generation, columns },
    };
  }

  #engine(): Promise<Engine> {
    this.#attached ??= this.#file.acquire();
    return this.#attached;
  }
}
