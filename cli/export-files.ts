import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { join as joinPath } from 'node:path';
import { FolderStore } from '../layers/adapters/local/folder-store.ts';
import { syncFile, syncFolder } from '../layers/base/durability.ts';
import { FOR_SPARK, storedValues } from '../layers/delta/data-files.ts';
import { DeltaTable } from '../layers/delta/delta-table.ts';
import { Draft } from '../layers/delta/draft.ts';
import { describe } from '../layers/duckdb/describe.ts';
import type { Reader } from '../layers/duckdb/reader.ts';
import { type Sql, sql } from '../layers/sql/index.ts';

/** Spark passes over a folder of this name, so an export that stops half-way shows no rows. */
const UNFINISHED = '_temporary';

/** Writes a table's rows into an empty folder, and returns their number and that of the files. */
type Export = (reader: Reader, table: Sql, folder: string) => Promise<{ rows: number; files: number }>;

/** The files come first and the log last, so an export that stops half-way is no table. */
const writeDelta: Export = async (reader, table, folder) => {
  const draft = new Draft(new DeltaTable(reader, new FolderStore(folder)));
  draft.set(draft.withColumns(await describe(reader.engine, sql`FROM ${table}`), []));
  draft.swap([], await draft.write(sql`FROM ${table}`));
  const { files } = await draft.commit({ operation: 'WRITE' });
  return { rows: draft.rowCount, files: files.length };
};

/** As Spark would write it. */
const writeParquetFiles: Export = async ({ engine }, table, folder) => {
  const columns = await describe(engine, sql`FROM ${table}`);
  const unfinished = joinPath(folder, UNFINISHED);
  await mkdir(unfinished);
  try {
    const rows = await engine.run(sql`
      COPY (SELECT ${storedValues(columns)} FROM ${table}) TO ${unfinished}
      (FORMAT parquet, ${FOR_SPARK}, FILENAME_PATTERN 'part-{i}', FILE_SIZE_BYTES '256MiB',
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
};

export const EXPORTS = { parquet: writeParquetFiles, delta: writeDelta };
