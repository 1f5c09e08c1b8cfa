import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { join as joinPath } from 'node:path';
import { syncFile, syncFolder } from '../layers/base/durability.ts';
import { describe } from '../layers/duckdb/describe.ts';
import type { Engine } from '../layers/duckdb/engine.ts';
import { aliased, type ColumnType, join, name, type Sql, sql, typeName } from '../layers/sql/index.ts';

/** Spark passes over a folder of this name, so an export that stops half-way shows no rows. */
const UNFINISHED = '_temporary';

/** Writes a table's rows into an empty folder as Spark would, and gives their number and that of the files. */
export async function writeSparkParquet(engine: Engine, table: Sql, folder: string) {
  const columns = await describe(engine, sql`FROM ${table}`);
  const values = columns.map((column): [string, Sql] => [
    column.name,
    sql`CAST(${name(column.name)} AS ${withInstants(column.type)})`,
  ]);
  const unfinished = joinPath(folder, UNFINISHED);
  await mkdir(unfinished);
  try {
    const rows = await engine.run(sql`
      COPY (SELECT ${aliased(values)} FROM ${table}) TO ${unfinished}
      (FORMAT parquet, COMPRESSION snappy, FILENAME_PATTERN 'part-{i}', FILE_SIZE_BYTES '256MiB',
        ROW_GROUP_SIZE_BYTES '64MiB')`);
    const files = await readdir(unfinished);
    for (const file of files) {
      await syncFile(joinPath(unfinished, file));
      await rename(joinPath(unfinished, file), joinPath(folder, file));
    }
    await writeFile(joinPath(folder, '_SUCCESS'), '');
    await syncFolder(folder);
    return { rows, files: files.length };
  } finally {
    await rm(unfinished, { recursive: true, force: true });
  }
}

/** Spark reads a timestamp that is not marked as UTC as a TIMESTAMP_NTZ, which is another type. */
function withInstants(type: ColumnType): Sql {
  if (typeof type === 'string') return type === 'timestamp' ? sql`timestamptz` : typeName(type);
  if (type.kind === 'array') return sql`${withInstants(type.element)}[]`;
  if (type.kind === 'map') return sql`MAP(${withInstants(type.key)}, ${withInstants(type.value)})`;
  return sql`STRUCT(${join(type.fields.map((field) => sql`${name(field.name)} ${withInstants(field.type)}`))})`;
}
