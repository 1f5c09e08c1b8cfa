import { rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { PermanentError } from '../../../base/errors.ts';
import { groupedBy, sumOf } from '../../../base/groups.ts';
import type { Add } from '../../../delta/actions.ts';
import { copyToFiles, fileOptions, storedValues } from '../../../delta/data-files.ts';
import { DeltaTable, type Snapshot } from '../../../delta/delta-table.ts';
import { Draft } from '../../../delta/draft.ts';
import { keepUp, writeCheckpoint } from '../../../delta/upkeep.ts';
import type { Engine } from '../../../duckdb/engine.ts';
import { type Sql, sql } from '../../../sql/index.ts';
import { folderOfTable } from '../../tables/table-folders.ts';
import type { MigratingHome } from './database-file.ts';
import { NEVER, rowsWithLifetimes } from './lifetimes.ts';
import { generationTable, type OldTable, type OldVersion } from './version-log.ts';

/** Files whose rows are in the versions from `came` up to but not including `went`. */
interface Cohort {
  came: number;
  went: number;
  files: Add[];
}

/** A write in partitions makes small row groups. With this many rows, it pays to write them again in large ones. */
const LARGE_COHORT = 200_000;

/** Writes a table into `copies`, with the versions that it lists. They keep their numbers, which runs have recorded. */
export async function copyTable({ reader, copies }: MigratingHome, old: OldTable): Promise<void> {
  const table = new DeltaTable(reader, copies, folderOfTable(old));
  const draft = new Draft(table, undefined, old.name);
  let latest: Snapshot | undefined;
  for (const [first, ...changes] of groupedBy(old.versions, ({ generation }) => `${generation}`)) {
    if (!first) continue;
    draft.set(draft.withColumns(first.columns, []));
    const cohorts = await writeCohorts(draft, old, first, changes);
    for (const { version, timestamp, isBlank } of [first, ...changes]) {
      const files = cohorts.flatMap(({ came, went, files }) => (came <= version && version < went ? files : []));
      draft.set({ ...draft.contents, files });
      const state = version === 0 ? 'new' : isBlank ? 'blank' : undefined;
      const committed = await draft.commit({ operation: 'WRITE', state, original: { version, timestamp } }, latest);
      // A log that does not start at version 0 must start at a checkpoint.
      if (!latest && version > 0) await writeCheckpoint(table, committed);
      latest = committed;
    }
  }
  if (latest) await keepUp(table, latest, { horizon: 0, compaction: 'if due' });
  await compareWithCopy(old, new Draft(table, await table.latest()));
}

async function writeCohorts(draft: Draft, old: OldTable, first: OldVersion, changes: OldVersion[]): Promise<Cohort[]> {
  if (changes.length === 0) {
    const files = await draft.write(sql`FROM ${generationTable(old, first.generation)}`);
    return [{ came: first.version, went: NEVER, files }];
  }
  const { engine, scratch } = draft.table.reader;
  const { columns, metaData } = draft.contents;
  const written = await copyToFiles(
    engine,
    sql`SELECT ${storedValues(columns)}, millrace_came, millrace_went FROM (${rowsWithLifetimes(old, first, changes)})`,
    scratch.file('cohorts'),
    sql`${fileOptions(metaData.schemaString)}, PARTITION_BY (millrace_came, millrace_went), ROW_GROUP_SIZE 8192`,
  );

  const cohorts: Cohort[] = [];
  for (const group of groupedBy(written, ({ path }) => dirname(path))) {
    const [, came, went] = /millrace_came=(\d+).millrace_went=(\d+)$/.exec(dirname(`${group[0]?.path}`)) ?? [];
    let files = draft.take(group, columns);
    if (sumOf(group, ({ rows }) => rows) >= LARGE_COHORT) {
      files = await draft.write(await draft.scan(files));
      await Promise.all(group.map(({ path }) => rm(path)));
    }
    cohorts.push({ came: Number(came), went: Number(went), files });
  }
  return cohorts;
}

/** The original is about to be deleted, so the copy is read back. */
async function compareWithCopy(old: OldTable, copy: Draft): Promise<void> {
  const { engine } = copy.table.reader;
  const original = sql`FROM ${generationTable(old, old.versions.at(-1)?.generation ?? 0)}`;
  const [wanted, found] = [await digestOf(engine, original), await digestOf(engine, await copy.rows())];
  if (wanted?.total === found?.total && wanted?.digest === found?.digest) return;
  throw new PermanentError(
    `The copy of ${old.id} differs from the original: it has ${found?.total} rows of ${wanted?.total}. ` +
      'Nothing was changed. This is a fault in Millrace: please report it.',
  );
}

async function digestOf(engine: Engine, rows: Sql) {
  return (await engine.rows(sql`SELECT count(*) AS total, sum(hash(*COLUMNS(*))) AS digest FROM (${rows})`))[0];
}
