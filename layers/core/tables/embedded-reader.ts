import { mkdir, readdir } from 'node:fs/promises';
import { sep } from 'node:path';
import { awaitAll } from '../../base/concurrency.ts';
import type { Engine, Row } from '../../duckdb/engine.ts';
import { readParquet, writeParquet } from '../../duckdb/files.ts';
import type { Scratch } from '../../duckdb/scratch.ts';
import { conformed, duckdbDialect, noRows, type Sql, sql } from '../../sql/index.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import type { Capabilities, StagedReader } from '../ports/warehouse.ts';
import { exported, PART } from './shared-sql.ts';
import type { Dataset } from './table.ts';

export const DUCKDB_CAPABILITIES: Capabilities = { runsDuckdbSql: true, startsAtOnce: true };

/** Reads staged files with the DuckDB of this process. It downloads them if it has to. */
export class EmbeddedReader implements StagedReader {
  readonly dialect = duckdbDialect;
  readonly capabilities = DUCKDB_CAPABILITIES;
  readonly #engine: () => Promise<Engine>;
  readonly #store: ObjectStore;
  readonly #scratch: Scratch;

  constructor(engine: () => Promise<Engine>, store: ObjectStore, scratch: Scratch) {
    this.#engine = engine;
    this.#store = store;
    this.#scratch = scratch;
  }

  async staged({ folder, columns }: Dataset): Promise<Sql> {
    const keys = await this.#store.list(folder);
    if (keys.length === 0) return noRows(columns);
    const paths = keys.map((key) => this.#store.localPath(key, this.#scratch.file('parquet')));
    const rows = sql`FROM ${readParquet(await Promise.all(paths))}`;

    return sql`(${conformed(rows, columns)})`;
  }

  async select(query: Sql): Promise<Row[]> {
    return (await this.#engine()).rows(query);
  }

  async export(query: Sql, { folder, columns }: Dataset, part?: Sql): Promise<string[]> {
    const engine = await this.#engine();
    const written = this.#scratch.file('export');
    await mkdir(written);
    const rows = exported(query, columns, part);
    const copy = part ? writeParquet(rows, written, PART.name) : writeParquet(rows, `${written}/rows.parquet`);
    if ((await engine.run(copy)) === 0) return [];
    const files = (await readdir(written, { recursive: true })).filter((file) => file.endsWith('.parquet'));
    const moved = files.map(async (file) => {
      const key = folder + file.replaceAll(sep, '/');
      await this.#store.moveIn(key, `${written}/${file}`);
      return key;
    });
    return awaitAll(moved);
  }
}
