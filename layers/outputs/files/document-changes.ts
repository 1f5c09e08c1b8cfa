import { checksumOf } from '../../base/checksum.ts';
import { awaitAll } from '../../base/concurrency.ts';
import { isOneOf } from '../../core/workflow/listed-texts.ts';
import type { Run } from '../../core/workflow/run.ts';
import { readFiles } from '../../core/workflow/staged-files.ts';
import { type Column, name, names, type Sql, sql } from '../../sql/index.ts';
import { bundleName, bundlePrefix, type Documents, fileName, writeBundle, writeFiles } from './documents.ts';

/**
 * A change to documents that were delivered: a bundle and all that it is to hold, or else documents whose own files are
 * removed or written. `exported` are Parquet files with the ids, and with the texts unless they are removed.
 */
export type DocumentChange = { exported: string[] } & (BundleChange | { action: 'remove' | 'write' });

interface BundleChange {
  bundle: string;
  /** With fewer files than bundles, a file is cut into `slices`, of which each bundle takes one. */
  slice: number;
  slices: number;
}

/** The rows of the table that keeps the documents, as they are to be and as they differ from the output. */
export interface Difference {
  /** The runs whose documents change. */
  runIds: string[];
  /** All rows that are to have a document. */
  kept: Sql;
  /** Given a condition for the runs that wrote single files: the rows whose files are removed, and written. */
  removed(hasOwnFile: Sql): Sql;
  written?(hasOwnFile: Sql): Sql;
}

export const textColumns = (...names: string[]) => names.map((name): Column => ({ name, type: 'text' }));

export async function listChanges(
  run: Run,
  documents: Documents<unknown>,
  { runIds, kept, removed, written }: Difference,
): Promise<DocumentChange[]> {
  const { warehouse, work, history, output } = run;
  const changes: DocumentChange[] = [];
  const withOwnFiles: string[] = [];
  for (const runId of runIds) {
    const record = await history.recordOf(runId);
    if (record?.output !== output.location)
      run.stats.warnings.push(
        `Run ${runId} delivered to ${record?.output ?? 'another place'}, where its documents stay as they are.`,
      );
    else if (documents.bundle.isUsed(record.request.settings))
      changes.push(...(await rebundle(run, documents, runId, kept)));
    else withOwnFiles.push(runId);
  }
  if (withOwnFiles.length === 0) return changes;

  // One run may list changes for several outputs.
  const mark = checksumOf(output.location).slice(0, 8);
  const hasOwnFile = await isOneOf(run, sql`run_id`, `runs_with_files_${mark}`, withOwnFiles);
  async function exported(action: 'remove' | 'write', rows: Sql | undefined, ...columns: string[]) {
    const keys = rows
      ? await warehouse.export(rows, work.exportOf({ name: `${action}_${mark}`, columns: textColumns(...columns) }))
      : [];
    return keys.map((key) => ({ action, exported: [key] }));
  }
  const { id, text } = documents;
  const single = await awaitAll([
    exported('remove', removed(hasOwnFile), id),
    exported('write', written?.(hasOwnFile), id, text),
  ]);
  return [...changes, ...single.flat()];
}

/** It is not known which bundle holds which document, so a run's kept rows are spread over its bundles again. */
async function rebundle(
  { warehouse, work, output }: Run,
  documents: Documents<unknown>,
  runId: string,
  kept: Sql,
): Promise<DocumentChange[]> {
  const stored = await output.keysStartingWith(bundlePrefix(runId));
  const bundles = stored.length > 0 ? stored : [bundleName(documents, runId, 0)];
  const columns = textColumns(documents.id, documents.text);
  const keys = await warehouse.export(
    sql`SELECT ${names(columns)} FROM (${kept}) AS kept WHERE run_id = ${runId}`,
    work.exportOf({ name: `bundles-${runId}`, columns }),
  );
  const groups = Math.max(1, Math.min(keys.length, bundles.length));
  return bundles.map((bundle, index) => ({
    bundle,
    exported: keys.filter((_, n) => n % groups === index % groups),
    slice: Math.floor(index / groups),
    slices: Math.ceil((bundles.length - (index % groups)) / groups),
  }));
}

async function rewriteBundle(run: Run, documents: Documents<unknown>, change: DocumentChange & BundleChange) {
  const { exported, bundle, slice, slices } = change;
  const rows = exported.length > 0 ? await readFiles(run, exported) : undefined;
  const [counted] = rows ? await run.engine.rows(sql`SELECT count(*) AS total FROM ${rows}`) : [];
  const boundary = (n: number) => Math.ceil((Number(counted?.total ?? 0) * n) / slices);
  const [start, end] = [boundary(slice), boundary(slice + 1)];
  if (!rows || start === end) return run.output.remove([bundle]);
  const text = name(documents.text);
  const numbered = sql`(
    SELECT row_number() OVER (ORDER BY ${name(documents.id)}) AS record_no, ${text} FROM ${rows}
    WHERE file_row_number >= ${start} AND file_row_number < ${end})`;
  return writeBundle(run, documents, numbered, documents.bundle.enclose(text), bundle);
}

export async function applyChange(run: Run, documents: Documents<unknown>, change: DocumentChange): Promise<void> {
  if ('bundle' in change) return rewriteBundle(run, documents, change);
  const { engine, output } = run;
  const rows = await readFiles(run, change.exported);
  const text = name(documents.text);
  if (change.action === 'write') return writeFiles(run, documents, rows, text);
  await engine.eachBatch(sql`SELECT ${fileName(documents)} AS name FROM ${rows}`, (batch) =>
    output.remove(batch.map(({ name }) => `${name}`)),
  );
}
