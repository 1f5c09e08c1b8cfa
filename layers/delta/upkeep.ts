import { readdir, stat, writeFile } from 'node:fs/promises';
import { sep } from 'node:path';
import { groupedBy } from '../base/groups.ts';
import { exactPath } from '../duckdb/files.ts';
import { duckdbDialect, join, sql } from '../sql/index.ts';
import { type Add, CHECKPOINT_COLUMNS, type Remove } from './actions.ts';
import { asLine, type DeltaTable, liveRowsIn, pathsOf, type Snapshot } from './delta-table.ts';
import { Draft } from './draft.ts';
import { checkpointName, DELTA_LOG, LAST_CHECKPOINT, type LogFiles, versionOf } from './log-files.ts';

const COMMITS_PER_CHECKPOINT = 20;
/** A chunk's file is usually larger, so a commit that has linked its staged files does not copy them after all. */
const SMALL = { rows: 50_000, bytes: 4 * 2 ** 20 };
const FILES_PER_MERGE = 10;

/** Only files with such names are ever deleted, so whatever else a user has put into the folder stays. */
const TABLE_FILE = /^(part-.*\.parquet|deletion_vector_.*\.bin)$/;

/** How a table is kept. */
export interface Upkeep {
  /** Versions that were replaced before this time may go. */
  horizon: number;
  /** `thorough` merges all small files and drops all deletion vectors, however little that gains. */
  compaction: 'none' | 'if due' | 'thorough';
}

/** Compacts the table, checkpoints its log and deletes what has expired, each only if it is due. No row changes. */
export async function keepUp(table: DeltaTable, latest: Snapshot, { horizon, compaction }: Upkeep): Promise<Snapshot> {
  const compacted = compaction === 'none' ? latest : await compact(table, latest, compaction === 'thorough');
  const snapshot = { ...compacted, tombstones: compacted.tombstones.filter((file) => !hasExpired(file, horizon)) };
  const log = await table.log();
  if (snapshot.version - log.latestCheckpoint(snapshot.version).version >= COMMITS_PER_CHECKPOINT)
    await writeCheckpoint(table, snapshot);
  const expired = [...(await unusedFiles(table, snapshot, horizon)), ...(await expiredEntries(log, horizon))];
  if (expired.length > 0) await table.folder.remove(expired.map((path) => table.prefix + path));
  return snapshot;
}

const hasExpired = ({ deletionTimestamp }: Remove, horizon: number) => (deletionTimestamp ?? 0) < horizon;
const isSmall = (file: Add) => liveRowsIn(file) < SMALL.rows && file.size < SMALL.bytes;

/** Files are merged only with others of their order of magnitude, so a row is copied a few times in all. */
function filesToMerge(files: Add[], isThorough: boolean): Add[] {
  const small = files.filter(isSmall);
  if (isThorough) return files.filter((file) => file.deletionVector || (small.length > 1 && isSmall(file)));
  const tiers = groupedBy(small, (file) => `${Math.floor(Math.log10(liveRowsIn(file)))}`);
  return tiers.filter(({ length }) => length >= FILES_PER_MERGE).flat();
}

async function compact(table: DeltaTable, snapshot: Snapshot, isThorough: boolean): Promise<Snapshot> {
  const files = filesToMerge(snapshot.files, isThorough);
  if (files.length === 0) return snapshot;
  const draft = new Draft(table, snapshot);
  draft.swap(files, await draft.write(await draft.scan(files)));
  return draft.commit({ operation: 'OPTIMIZE' });
}

/** It lists the removed files too, so that another program's VACUUM spares those that a rollback may need. */
export async function writeCheckpoint(table: DeltaTable, snapshot: Snapshot): Promise<void> {
  const { engine, scratch } = table.reader;
  const { version, protocol, metaData, files, tombstones } = snapshot;
  const actions = [
    { protocol },
    { metaData },
    ...files.map((add) => ({ add: { ...add, dataChange: false } })),
    ...tombstones.map((remove) => ({ remove: { ...remove, dataChange: false } })),
  ];
  const [lines, parquet] = [scratch.file('json'), scratch.file('parquet')];
  await writeFile(lines, actions.map(asLine).join(''));
  const types = CHECKPOINT_COLUMNS.writer
    .filter(({ name }) => name !== 'sidecar')
    .map(({ name, type }) => sql`${name}: ${duckdbDialect.type(type)}`);
  await engine.run(sql`
    COPY (
      FROM read_json(
        ${exactPath(lines)}, format = 'newline_delimited', hive_partitioning = false, columns = {${join(types)}}
      )
    ) TO ${parquet} (FORMAT parquet)`);

  const log = `${table.prefix}${DELTA_LOG}/`;
  await table.folder.moveIn(log + checkpointName(version), parquet);
  await table.folder.put(log + LAST_CHECKPOINT, JSON.stringify({ version, size: actions.length }));
}

/** The files that no kept version has. A young one may be part of a commit that is under way. */
async function unusedFiles(table: DeltaTable, { files, tombstones }: Snapshot, horizon: number): Promise<string[]> {
  const used = new Set([...files, ...tombstones].flatMap(pathsOf));
  const unused = (await readdir(table.localPath(''))).filter((path) => TABLE_FILE.test(path) && !used.has(path));
  const times = await Promise.all(unused.map(async (path) => (await stat(table.localPath(path))).mtimeMs));
  return unused.filter((_, n) => (times[n] ?? horizon) < horizon);
}

/** The log before the last checkpoint that is older than the horizon. Every kept version can be replayed without it. */
async function expiredEntries(log: LogFiles, horizon: number): Promise<string[]> {
  const names = [...log.names].sort();
  let start = 0;
  for (const version of names.map(versionOf).filter((each, n) => names[n] === checkpointName(each))) {
    if (!log.hasCommit(version)) continue;
    const info = await log.commitInfo(version);
    if ((info?.timestamp ?? horizon) >= horizon) break;
    start = version;
  }
  return names.filter((name) => versionOf(name) < start).map((name) => `${DELTA_LOG}/${name}`);
}

/**
 * The paths of the table's files that none of these versions needs: every data file that Millrace or the log has named,
 * and the log before their checkpoint, in which another program may have put values as statistics.
 */
export async function filesBeyond(table: DeltaTable, versions: number[]): Promise<string[]> {
  const latest = await table.latest();
  if (!latest) return [];
  const kept = await Promise.all(versions.map((version) => table.at(version)));
  const needed = new Set(kept.flatMap((snapshot) => snapshot?.files.flatMap(pathsOf) ?? []));
  const named = new Set([...latest.files, ...latest.tombstones].flatMap(pathsOf));
  const present = (await readdir(table.localPath(''), { recursive: true })).map((path) => path.replaceAll(sep, '/'));
  const log = await table.log();
  const start = log.latestCheckpoint(Math.min(latest.version, ...versions)).version;
  return [
    ...present.filter((path) => (TABLE_FILE.test(path) || named.has(path)) && !needed.has(path)),
    ...[...log.names].filter((name) => versionOf(name) < start).map((name) => `${DELTA_LOG}/${name}`),
  ];
}
