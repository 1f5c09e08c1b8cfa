import { join } from 'node:path';
import type { DuckDBResult } from '@duckdb/node-api';
import pMap from 'p-map';
import { type Format, formatResult, type Write } from '../../cli/formats/format-result.ts';
import { ENGINE_MEMORY_MIB } from '../adapters/local/local-runtime.ts';
import { withTemporaryFolder } from '../base/temporary-folder.ts';
import type { ObjectStore } from '../core/ports/object-store.ts';
import { conformed, noRows } from '../core/tables/shared-sql.ts';
import type { Column } from '../sql/columns.ts';
import { duckdbDialect } from '../sql/dialect.ts';
import { type Sql, sql } from '../sql/sql.ts';
import { Engine } from './engine.ts';
import { readParquet } from './files.ts';
import { Scratch } from './scratch.ts';

/** DuckDB for a command that only reads. It writes nothing into the home. */
export interface Reader {
  engine: Engine;
  scratch: Scratch;
}

export function withReader<T>(use: (reader: Reader) => Promise<T>): Promise<T> {
  return withTemporaryFolder((folder) => {
    const engine = new Engine({ spillFolder: join(folder, 'spill'), memoryMib: ENGINE_MEMORY_MIB });
    return use({ engine, scratch: new Scratch(folder) }).finally(() => engine.close());
  });
}

/** The rows of some Parquet files of a store. */
export async function storedRows(
  { scratch }: Reader,
  store: ObjectStore,
  keys: string[],
  columns: Column[],
): Promise<Sql> {
  if (keys.length === 0) return noRows(columns);
  const paths = await pMap(keys, (key) => store.localPath(key, scratch.file('parquet')), { concurrency: 8 });
  return sql`(${conformed(sql`FROM ${readParquet(paths)}`, columns)})`;
}

export async function writeResult(result: DuckDBResult, format: Format, write: Write): Promise<void> {
  // It loads DuckDB, which --help should not wait for.
  const { resultOf } = await import('./plain-values.ts');
  await formatResult(resultOf(result), format, write);
}

export function writeQuery({ engine }: Reader, query: Sql, format: Format, write: Write): Promise<void> {
  return engine.connected(async (connection) =>
    writeResult(await connection.stream(query.render(duckdbDialect)), format, write),
  );
}
