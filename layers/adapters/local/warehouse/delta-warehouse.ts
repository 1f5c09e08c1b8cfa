import { InputError, PermanentError } from '../../../base/errors.ts';
import { sumOf } from '../../../base/groups.ts';
import type { ObjectStore } from '../../../core/ports/object-store.ts';
import {
  areInFiles,
  countIn,
  type Session,
  type TableSize,
  type VersionedRows,
  type Warehouse,
} from '../../../core/ports/warehouse.ts';
import { padded } from '../../../core/tables/add-columns.ts';
import { DUCKDB_CAPABILITIES, EmbeddedReader } from '../../../core/tables/embedded-reader.ts';
import { rowsOfRun, withoutNullKeys, withRunId } from '../../../core/tables/shared-sql.ts';
import type { TableName } from '../../../core/tables/table.ts';
import {
  type Dataset,
  fullName,
  retentionStart,
  type Table,
  VERSION_RETENTION_DAYS,
} from '../../../core/tables/table.ts';
import { checkWidth } from '../../../core/tables/width.ts';
import type { Add } from '../../../delta/actions.ts';
import { linkDataFiles } from '../../../delta/data-files.ts';
import type { CommitInfo } from '../../../delta/delta-table.ts';
import { rowsIn } from '../../../delta/delta-table.ts';
import { Draft } from '../../../delta/draft.ts';
import { removeRows } from '../../../delta/remove-rows.ts';
import type { Contents } from '../../../delta/replay.ts';
import { filesBeyond } from '../../../delta/upkeep.ts';
import { needsMapping, onlyAdds } from '../../../delta/write-schema.ts';
import type { Engine, Row } from '../../../duckdb/engine.ts';
import { readParquet, writeParquet } from '../../../duckdb/files.ts';
import { Scratch } from '../../../duckdb/scratch.ts';
import { type Column, conformed, duckdbDialect, type Sql, sameColumns, sql } from '../../../sql/index.ts';
import { findByKey, partitionByKey, withKeys } from './by-key.ts';
import type { HomeTables } from './home-tables.ts';
import { type KnownSnapshots, type OpenTable, OpenTables } from './open-tables.ts';

interface DeltaOptions {
  tables: HomeTables;
  known: KnownSnapshots;
  engine: Engine;
  store: ObjectStore;
  session: Session;
  scratchFolder: string;
}

const stateOf = ({ draft, change }: OpenTable) => (change ?? draft.base?.notes)?.state;
const exists = ({ draft }: OpenTable) => draft.columns.length > 0;
const noTable = (table: Table) => new PermanentError(`The table ${fullName(table)} does not exist.`);
const canLink = (columns: Column[], table: Contents) =>
  !needsMapping(columns) &&
  sameColumns(
    columns,
    table.columns.map(({ name, type }) => ({ name, type })),
  );
const keyColumns = ({ columns }: Table, key: string[]) => columns.filter(({ name }) => key.includes(name));

/** The warehouse as Delta tables in the home, read and written by DuckDB. A version here is Delta's own number. */
export class DeltaWarehouse implements Warehouse {
  readonly dialect = duckdbDialect;
  readonly capabilities = { ...DUCKDB_CAPABILITIES, keepsStagedFiles: true };
  readonly #store: ObjectStore;
  readonly #engine: Engine;
  readonly #scratch: Scratch;
  readonly #reader: EmbeddedReader;
  readonly #tables: OpenTables;
  readonly #runId: string;
  /** The tables that `table` has named, each with the query of its rows as of the last statement. */
  readonly #named = new Map<string, { table: Table; rows?: Sql }>();

  constructor({ tables, known, engine, store, session, scratchFolder }: DeltaOptions) {
    this.#engine = engine;
    this.#store = store;
    this.#scratch = new Scratch(scratchFolder);
    this.#reader = new EmbeddedReader(() => this.#ready(), store, this.#scratch);
    this.#tables = new OpenTables(tables, { engine, scratch: this.#scratch }, session, known);
    this.#runId = session.runId;
  }

  async ensure(table: Table): Promise<void> {
    if (await this.#tables.read(table, exists)) return;
    await this.#tables.write(table, (draft) => draft.set(draft.withColumns(table.columns, [])), { state: 'new' });
  }

  columnsOf(table: Table): Promise<Column[] | undefined> {
    return this.#tables.read(table, (open) =>
      exists(open) && stateOf(open) !== 'blank' ? open.draft.columns : undefined,
    );
  }

  /** Delta takes any name. */
  check(table: Table): void {
    checkWidth(table);
  }

  /** DuckDB knows nothing of the tables, so this stands for a list of files, which is filled in for each statement. */
  table(table: Table): Sql {
    const named = this.#named.get(fullName(table)) ?? { table };
    this.#named.set(fullName(table), named);
    return {
      render(dialect) {
        if (!named.rows) throw noTable(table);
        return `(${named.rows.render(dialect)})`;
      },
    };
  }

  /** The files that both versions have are left out. */
  rowsAt(table: TableName, version: string, other?: string): Promise<VersionedRows | undefined> {
    return this.#tables.read(table, async ({ draft }) => {
      const at = (wanted: string) =>
        draft.base?.version === Number(wanted) ? draft.base : draft.table.at(Number(wanted));
      const snapshot = await at(version);
      if (!snapshot) return undefined;
      const identityOf = ({ path, deletionVector }: Add) => JSON.stringify([path, deletionVector]);
      const shared = new Set((other === undefined ? undefined : await at(other))?.files.map(identityOf));
      const then = new Draft(draft.table, snapshot);
      const rows = await then.scan(snapshot.files.filter((file) => !shared.has(identityOf(file))));
      return { columns: then.columns, rows, tableId: `${snapshot.metaData.id}` };
    });
  }

  async rowsOfKeys(table: Table, key: string[], keys: Sql): Promise<Sql> {
    await this.#ready();
    const found = await this.#tables.read(table, (open) =>
      exists(open)
        ? findByKey(open.draft, table.columns, keyColumns(table, key), keys)
        : Promise.reject(noTable(table)),
    );
    return this.materialized(found, table.columns);
  }

  partsByKey(table: Table, key: string[]): Promise<Sql[]> {
    return this.#tables.read(table, ({ draft }) => partitionByKey(draft, keyColumns(table, key)));
  }

  /** The query's result as it is now. */
  async materialized(query: Sql, columns: Column[]): Promise<Sql> {
    const path = this.#scratch.file('parquet');
    await (await this.#ready()).run(writeParquet(conformed(query, columns), path));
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
    // The log is written with the rows, and asking it does not take longer as the table grows.
    const appendedBy = await this.#tables.read(
      table,
      ({ draft, change }) => change?.appendedBy ?? draft.base?.notes?.appendedBy,
    );
    if (appendedBy === this.#runId && (await countIn(this, rowsOfRun(this.table(table), this.#runId))) > earlier)
      return undefined;
    const edit = async (draft: Draft) => {
      const rows = padded(withRunId(table, query, this.#runId), table.columns, draft.columns);
      return this.#added(draft, await this.#written(draft, rows));
    };
    return this.#change(table, edit, { appendedBy: this.#runId });
  }

  appendAfter(table: Table, query: Sql, rowsBefore: number): Promise<number | undefined> {
    return this.#change(table, async (draft) =>
      draft.rowCount > rowsBefore ? undefined : this.#added(draft, await this.#written(draft, query)),
    );
  }

  replace(table: Table, ...queries: Sql[]): Promise<number> {
    return this.#tables.write(table, async (draft) => {
      const empty = draft.withColumns(table.columns, []);
      const files: Add[] = [];
      for (const query of queries) files.push(...(await this.#written(draft, query, empty)));
      draft.set(empty);
      return this.#added(draft, files);
    });
  }

  upsert(table: Table, query: Sql, key: string[], replaced?: Sql): Promise<number> {
    return this.#change(table, async (draft) => {
      const files = await this.#written(draft, withoutNullKeys(query, key));
      const keys = replaced ?? (await draft.scan(files));
      await removeRows(draft, (rows) => withKeys(rows, keyColumns(table, key), keys));
      return this.#added(draft, files);
    });
  }

  remove(table: Table, condition: Sql): Promise<void> {
    return this.#change(table, async (draft) => {
      await this.#ready();
      await removeRows(draft, (rows) => sql`FROM (${rows}) WHERE ${condition}`);
    });
  }

  addColumnsInPlace(table: Table): Promise<boolean> {
    return this.#change(table, (draft) => {
      if (!onlyAdds(draft.columns, table.columns)) return false;
      draft.set(draft.withColumns(table.columns, draft.contents.files));
      return true;
    });
  }

  batch<T>(write: () => Promise<T>): Promise<T> {
    return this.#tables.batch(write);
  }

  version(table: Table): Promise<string | null> {
    return this.#tables.read(table, (open) => {
      const version = (open.draft.base?.version ?? -1) + (open.change ? 1 : 0);
      return version < 0 || stateOf(open) ? null : String(version);
    });
  }

  async isAt(table: Table, version: string | null): Promise<boolean> {
    const present = await this.version(table);
    if (present === null || version === null) return present === version;
    const changedIn = await this.#tables.read(table, ({ draft, change }) =>
      change ? present : draft.base?.notes?.changedIn,
    );
    return Number(changedIn) <= Number(version) && Number(version) <= Number(present);
  }

  /** Another program's files may not say how many rows they have. */
  size(table: Table): Promise<TableSize | undefined> {
    return this.#tables.read(table, ({ draft: { rowCount } }) =>
      Number.isNaN(rowCount) ? undefined : { rows: rowCount },
    );
  }

  /** The new version lists the old files again, so no row is copied. */
  async restore(table: Table, version: string | null): Promise<void> {
    if (await this.isAt(table, version)) return;
    const edit = async (draft: Draft) => {
      const earlier = version === null ? { ...draft.contents, files: [] } : await draft.table.at(Number(version));
      if (!earlier)
        throw new PermanentError(
          `${fullName(table)} has no version ${version}. They are kept ${VERSION_RETENTION_DAYS} days.`,
        );
      draft.set(earlier);
    };
    const state = version === null && table.columns.length === 0 ? 'blank' : undefined;
    await this.#change(table, edit, { operation: 'RESTORE', state });
  }

  /** The rows are written anew, as the other program may have stored them in ways that we do not keep up. */
  adopt(table: Table): Promise<void> {
    return this.#tables.read(table, async (open) => {
      if (!open.draft.base || open.draft.base.notes) return;
      await this.#tables.overwrite(open, async (draft) => {
        const empty = draft.withColumns(draft.columns, []);
        draft.set({ ...empty, files: await draft.write(await draft.rows(), empty) });
      });
    });
  }

  maintain(table: Table): Promise<void> {
    return this.#tables.keepUp(table, { horizon: retentionStart(), compaction: 'thorough' });
  }

  /** Delta has one line of versions, so the earlier ones are the table's contents for the moments between commits. */
  rewrite(table: Table, queries: Sql[]): Promise<string[]> {
    return this.#tables.read(table, async (open) => {
      const empty = open.draft.withColumns(table.columns, []);
      const versions: Contents[] = [];
      for (const query of queries) versions.push({ ...empty, files: await this.#written(open.draft, query, empty) });
      return (await this.#tables.startAfresh(open, versions)).map(String);
    });
  }

  filesBeyond(table: TableName, versions: string[]): Promise<string[]> {
    return this.#tables.read(table, async ({ draft }) =>
      (await filesBeyond(draft.table, versions.map(Number))).map((path) => draft.table.prefix + path),
    );
  }

  /** DuckDB keeps none. */
  async queryResults(): Promise<string[]> {
    return [];
  }

  close(): Promise<void> {
    return this.#scratch.clear();
  }

  /** A write to a table that must exist. */
  #change<T>(table: Table, edit: (draft: Draft) => T | Promise<T>, info?: Partial<CommitInfo>): Promise<T> {
    const checked = (draft: Draft) => (draft.columns.length > 0 ? edit(draft) : Promise.reject(noTable(table)));
    return this.#tables.write(table, checked, info);
  }

  /** A query's rows as files that fit the contents. */
  async #written(draft: Draft, query: Sql, contents = draft.contents): Promise<Add[]> {
    await this.#ready();
    if (!areInFiles(query) || !canLink(query.files.columns, contents)) return draft.write(query, contents);
    const { keys, rest } = query.files;
    const paths = await Promise.all(keys.map((key) => this.#store.localPath(key, this.#scratch.file('parquet'))));
    const linked = draft.take(await linkDataFiles(draft.table.reader, paths), contents.columns);
    return [...linked, ...(rest ? await draft.write(rest, contents) : [])];
  }

  /** Puts files into the table, and returns the number of their rows. */
  #added(draft: Draft, files: Add[]): number {
    draft.swap([], files);
    return sumOf(files, rowsIn);
  }

  /** The engine, once every named table stands for its present rows. */
  async #ready(): Promise<Engine> {
    for (const named of this.#named.values())
      named.rows = await this.#tables.read(named.table, (open) => (exists(open) ? open.draft.rows() : undefined));
    return this.#engine;
  }
}
