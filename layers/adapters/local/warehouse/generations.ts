import { PermanentError } from '../../../base/errors.ts';
import { fullName, type Table, VERSION_RETENTION_DAYS } from '../../../core/tables/table.ts';
import type { Engine } from '../../../duckdb/engine.ts';
import { definitions, name, type Sql, sql } from '../../../sql/index.ts';
import type { LatestVersions } from './latest-versions.ts';
import { findVersions, generationInFile, generationTable, logVersion, takeBack, type Version } from './version-log.ts';

/** A table's name in a query. It is a view of the table's present generation. */
export const viewOf = (table: Table) => name('warehouse', table.schema ?? 'main', table.name);

/** Writes tables anew. `version-log.ts` says what a generation is. */
export class FileGenerations {
  readonly #engine: () => Promise<Engine>;
  readonly #latest: LatestVersions;
  #schemas: Promise<unknown> = Promise.resolve();

  constructor(engine: () => Promise<Engine>, latest: LatestVersions) {
    this.#engine = engine;
    this.#latest = latest;
  }

  /** Makes a generation, fills it and shows it, in one transaction. Gives the number of rows that `fill` wrote. */
  async start(
    table: Table,
    { version, isBlank }: Pick<Version, 'version' | 'isBlank'>,
    fill: (target: Sql) => Sql[] = () => [],
  ): Promise<number> {
    const engine = await this.#engine();
    const id = fullName(table);
    if (version <= 1 && !(await this.#latest.of(id))) await refuseIfForeign(engine, table);
    // Outside the transaction, and one at a time, or two new tables of one schema would conflict over it.
    const schema = sql`CREATE SCHEMA IF NOT EXISTS ${name('warehouse', table.schema ?? 'main')}`;
    this.#schemas = this.#schemas.then(() => engine.run(schema));
    await this.#schemas;

    const target = generationTable(id, version);
    return this.#latest.write(id, async (run) => {
      await run(sql`USE warehouse; CREATE TABLE ${target} (${definitions(table.columns)})`);
      let written = 0;
      for (const statement of fill(target)) written += await run(statement);
      await run(sql`CREATE OR REPLACE VIEW ${viewOf(table)} AS FROM ${generationInFile(id, version)}`);
      await run(logVersion(id, { version, generation: version, columns: table.columns, isBlank }));
      return written;
    });
  }

  /** Starts a generation with the rows and columns of an earlier version. */
  async restore(table: Table, earlier: number, version: number): Promise<void> {
    const engine = await this.#engine();
    const id = fullName(table);
    const [wanted] = await findVersions(engine, id, sql`version = ${earlier}`);
    if (!wanted)
      throw new PermanentError(`${id} has no version ${earlier}. They are kept ${VERSION_RETENTION_DAYS} days.`);
    const later = await findVersions(engine, id, sql`generation = ${wanted.generation} AND version > ${earlier}`);
    await this.start({ ...table, columns: wanted.columns }, { version }, (target) => [
      sql`INSERT INTO ${target} FROM ${generationTable(id, wanted.generation)}`,
      ...later.map((change) => takeBack(id, change, target)),
    ]);
  }
}

/** Users may open the file in their own DuckDB, and make tables and views in it. */
async function refuseIfForeign(engine: Engine, table: Table): Promise<void> {
  const found = await engine.rows(sql`
    SELECT 1 AS found
    FROM (
      SELECT database_name, schema_name, view_name AS name FROM duckdb_views()
      UNION ALL
      SELECT database_name, schema_name, table_name FROM duckdb_tables()
    )
    WHERE database_name = 'warehouse'
      AND lower(schema_name) = ${table.schema ?? 'main'}
      AND lower(name) = ${table.name}`);
  if (found.length === 0) return;
  throw new PermanentError(
    `The warehouse has a table or view ${fullName(table)} that Millrace did not make. Rename it, or give another home.`,
  );
}
