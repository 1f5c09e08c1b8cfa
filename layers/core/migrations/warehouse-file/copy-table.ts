import { rm } from 'node:fs/promises';
import { PermanentError } from '../../../base/errors.ts';
import { groupedBy } from '../../../base/groups.ts';
import type { Add } from '../../../delta/actions.ts';
import { DeltaTable, type Snapshot } from '../../../delta/delta-table.ts';
import { Draft } from '../../../delta/draft.ts';
import { keepUp, writeCheckpoint } from '../../../delta/upkeep.ts';
import type { Engine } from '../../../duckdb/engine.ts';
import { readParquet, writeParquet } from '../../../duckdb/files.ts';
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
  const rows = rowsWithLifetimes(old, first, changes);
  const isOf = (came: number, went: number) => sql`millrace_came = ${came} AND millrace_went = ${went}`;
  const lasting = isOf(first.version, NEVER);
  const cohorts = [
    { came: first.version, went: NEVER, files: await draft.write(sql`FROM (${rows}) WHERE ${lasting}`) },
  ];
  if (changes.length === 0) return cohorts;

  // One write in partitions can run out of memory. The rows lie in the order of their writes, so each read is short.
  const { engine, scratch } = draft.table.reader;
  const path = scratch.file('parquet');
  await engine.run(writeParquet(sql`FROM (${rows}) WHERE NOT (${lasting})`, path));
  const others = readParquet([path]);
  for (const found of await engine.rows(
    sql`SELECT DISTINCT millrace_came, millrace_went FROM ${others} ORDER BY ALL`,
  )) {
    const [came, went] = [Number(found.millrace_came), Number(found.millrace_went)];
    cohorts.push({ came, went, files: await draft.write(sql`FROM ${others} WHERE ${isOf(came, went)}`) });
  }
  await rm(path);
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
