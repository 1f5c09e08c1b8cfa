import { appendFile } from 'node:fs/promises';
import { RUN_IN_NAME } from '../../core/records/run-record.ts';
import { chunkName } from '../../core/workflow/checkpoints.ts';
import type { Run } from '../../core/workflow/run.ts';
import { writeLines } from '../../duckdb/files.ts';
import type { StagedTable } from '../../intake/steps/job-input.ts';
import { name, type Sql, sql } from '../../sql/index.ts';

/** A document for each accepted record, as a file of its own or in bundles. */
export interface Documents<Settings> {
  /** The folder in a home where the files go. */
  folder: string;
  extension: string;
  /** The appended table that keeps a copy of each document, with its columns for the id and the text. */
  table: string;
  id: string;
  text: string;
  /** The staged records, which have the id too. */
  from(settings: Settings): StagedTable;
  /** For DuckDB: a staged record's document, in the form that it has alone or inside a bundle. */
  render(settings: Settings, isInBundle: boolean): Sql;
  bundle: {
    isUsed(settings: Settings): boolean;
    opening: string;
    closing: string;
    /** For DuckDB: a stored document in the form that it has inside a bundle. */
    enclose(text: Sql): Sql;
  };
}

/* A name depends only on the id or the chunk, so writing again replaces files and adds none. */

/** Its readable part cannot leave the folder. The hash tells apart ids that it makes alike, or that differ in case. */
export const fileName = ({ id, extension }: Documents<unknown>) => sql`
  coalesce(nullif(trim(regexp_replace(left(${name(id)}, 80), '[^A-Za-z0-9_]+', '-', 'g'), '-_'), ''), 'event')
  || '-' || left(sha256(${name(id)}), 24) || ${`.${extension}`}`;

export const bundlePrefix = (runId: string) => `bundle-${runId}-`;

export const bundleName = ({ extension }: Documents<unknown>, runId: string, chunk: number) =>
  `${bundlePrefix(runId)}${chunkName(chunk)}.${extension}`;

/** Matches `bundleName` and `fileName`. */
export const patternOfNames = ({ extension }: Documents<unknown>) =>
  String.raw`^(bundle-${RUN_IN_NAME}-\d{6}|[\w-]+-[\da-f]{24})\.${extension}$`;

/** Writes the `text` of each row as a file of its own. */
export function writeFiles(
  { engine, output }: Run,
  documents: Documents<unknown>,
  rows: Sql,
  text: Sql,
): Promise<void> {
  return engine.eachBatch(sql`SELECT ${fileName(documents)} AS name, ${text} AS text FROM ${rows}`, (batch) =>
    output.putAll(new Map(batch.map(({ name, text }) => [`${name}`, `${text}\n`]))),
  );
}

/** The rows have `record_no` for their order, and `text` is worked out once they are sorted. No rows give no file. */
export async function writeBundle(
  { engine, scratch, output }: Run,
  { bundle, extension }: Documents<unknown>,
  rows: Sql,
  text: Sql,
  key: string,
): Promise<void> {
  const path = scratch.file(extension);
  const lines = sql`
    SELECT CASE WHEN record_no < 0 THEN ${bundle.opening} ELSE ${text} END AS line
    FROM (SELECT * FROM ${rows} UNION ALL BY NAME SELECT -1 AS record_no ORDER BY record_no)`;
  if ((await engine.run(writeLines(lines, path))) === 1) return;
  await appendFile(path, `${bundle.closing}\n`);
  await output.moveIn(key, path);
}
