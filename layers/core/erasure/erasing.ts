import { PermanentError } from '../../base/errors.ts';
import { columns, noRows, type Sql, sql } from '../../sql/index.ts';
import { fullName, type TableName, type Versions } from '../tables/table.ts';
import type { Earlier } from '../workflow/checkpoints.ts';
import type { Run } from '../workflow/run.ts';
import { readFiles, writeChunkFile } from '../workflow/staged-files.ts';
import { type Erasing, IDS, type StoredRows } from './rules.ts';
import { holdsIdInSql } from './run-ids.ts';
import type { ErasureSettings } from './settings.ts';

export type ErasureRun<Settings = unknown> = Run<ErasureSettings<Settings>>;

/** Where an erasure's run starts from. */
export interface Start {
  /** Of the tables that it erases from. */
  versions: Versions;
  /** See `saveRunIds`. */
  copy: string;
  /** The scope's loads, failed ones included, each with the place where it delivered. */
  loads: { runId: string; output: string }[];
}

export const START: Earlier<'once', Start> = { kind: 'once', name: 'check-erasure' };

/** What the rules are given. `purpose` tells apart the files that different steps stage for them. */
export async function erasingFor(run: Run, purpose: string): Promise<Erasing> {
  const { warehouse, work } = run;
  const { versions, copy } = await work.resultOf(START);
  const ids = await run.staged(IDS);
  let searches = 0;

  async function rowsOf(table: TableName): Promise<StoredRows | undefined> {
    const version = versions[fullName(table)];
    if (!version) return undefined;
    const stored = await warehouse.rowsAt(table, version);
    if (!stored) throw new PermanentError(`Version ${version} of ${fullName(table)} has gone during the erasure.`);
    return stored;
  }

  async function textsWithId(texts: Sql): Promise<Sql> {
    const found = { name: `texts_${purpose}_${++searches}`, columns: columns({ text: 'text' }) };
    const keys = await warehouse.export(texts, work.exportOf(found));
    if (keys.length === 0) return sql`SELECT text FROM ${noRows(found.columns)} AS nothing`;
    const holds = await holdsIdInSql(run, [copy], sql`text`);
    for (const [index, key] of keys.entries())
      await writeChunkFile(run, work.dataset(found), index, sql`FROM ${await readFiles(run, [key])} WHERE ${holds}`);
    return sql`SELECT text FROM ${await run.staged(found)} AS found`;
  }

  const match = (text: Sql) => sql`CASE WHEN ${text} IN (SELECT id FROM ${ids} AS erased_ids) THEN ${text} END`;
  return { run, match, rowsOf, textsWithId };
}
