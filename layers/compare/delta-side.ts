import type { InputFile } from '../core/ports/inputs.ts';
import { deletedRows } from '../intake/delta/deletion-vectors.ts';
import type { DeltaAccess } from '../intake/delta/log-files.ts';
import type { LocalDataFile } from '../intake/delta/rows.ts';
import { deltaRows } from '../intake/delta/rows.ts';
import { readSnapshot } from '../intake/delta/snapshot.ts';
import { names, noRows, sql } from '../sql/index.ts';
import type { Side } from './side.ts';

/** The latest version of a Delta table on this machine. */
export async function deltaSide(access: DeltaAccess, tableFiles: Map<string, InputFile>): Promise<Side> {
  const snapshot = await readSnapshot(access, tableFiles);
  const columns = snapshot.columns.map(({ name, type }) => ({ name, type }));
  if (snapshot.files.length === 0) return { rows: noRows(columns), columns };
  const files: LocalDataFile[] = [];
  for (const { id, partition, deleted } of snapshot.files)
    files.push({ path: id, partition, deleted: deleted && (await deletedRows(access.inputs, deleted)) });
  return { rows: sql`(SELECT ${names(columns)} FROM ${await deltaRows(access, snapshot.columns, files)})`, columns };
}
