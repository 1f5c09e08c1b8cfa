import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { blaming } from '../../base/file-fault.ts';
import { deletedRows } from '../../delta/deletion-vectors.ts';
import type { DeltaColumn } from '../../delta/schema.ts';
import { deltaRows } from '../delta/rows.ts';
import type { DataFile } from '../delta/snapshot.ts';
import { foldersFor, forFile } from '../folders.ts';
import { cutParquet } from './cut-parquet.ts';
import { explainParquetError } from './parquet-faults.ts';
import type { Contents, Subject } from './scan-file.ts';

/** A data file of a Delta table, with those of the table's columns that its source reads. */
export interface DeltaPart {
  tableName: string;
  file: DataFile;
  columns: DeltaColumn[];
}

/** Copies the file's live rows into chunks. */
export async function scanDeltaPart({ run, file, source, folder }: Subject, part: DeltaPart): Promise<Contents> {
  if (source.kind !== 'table') throw new TypeError('Only a table is read from Delta.');
  const { id, partition, deleted: vector } = part.file;
  const ofTable = <T>(read: () => Promise<T>) => blaming({ id: file.id, name: part.tableName }, read);
  const path = run.scratch.file('parquet');
  await pipeline(run.inputs.read(id), createWriteStream(path));
  try {
    const deleted =
      vector &&
      (await ofTable(() => deletedRows(vector, (range) => buffer(run.inputs.read(`${vector.fileId}`, range)))));
    const rows = await ofTable(() => deltaRows(run, part.columns, { path, partition, deleted })).catch((error) =>
      explainParquetError(run.engine, path, error),
    );
    // The folders inside the table say nothing that its log does not.
    const table = { ...file, name: `${part.tableName}/`, relativePath: `${file.relativePath}/` };
    const { has, ...contents } = await cutParquet(run, path, forFile(source, table.name), folder, { rows, deleted });
    return { ...contents, folders: foldersFor(source, table, (column) => has[column]) };
  } finally {
    await rm(path);
  }
}
