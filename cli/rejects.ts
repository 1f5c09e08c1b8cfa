import { createReadStream, createWriteStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { sumOf } from '../layers/base/groups.ts';
import { withTemporaryFolder } from '../layers/base/temporary-folder.ts';
import { hasExpired } from '../layers/core/maintenance/expiry.ts';
import type { ObjectStore } from '../layers/core/ports/object-store.ts';
import { rejectsOf } from '../layers/core/records/rejects.ts';
import type { RunAddress } from '../layers/core/records/run-record.ts';
import { loadRecord } from '../layers/core/records/run-record.ts';
import { type Reader, withReader } from '../layers/duckdb/reader.ts';
import { duckdbDialect, type Sql, sql } from '../layers/sql/index.ts';
import type { Format, Write } from './formats/format-result.ts';
import { writeQuery } from './formats/write-query.ts';
import { storedRows } from './stored-rows.ts';

/** None if there is no run. */
export async function rejectRows(reader: Reader, store: ObjectStore, run: RunAddress | undefined): Promise<Sql> {
  const { folder, columns } = rejectsOf(run ?? { job: '', runId: '' });
  return storedRows(reader, store, run ? await store.list(folder) : [], columns);
}

export async function haveRejectsExpired(store: ObjectStore, run: RunAddress): Promise<boolean> {
  if (!(await hasExpired(store, 'rejects', run.runId))) return false;
  const { rejected, rows } = await loadRecord(store, run);
  return (
    rejected + sumOf(rows, (table) => table.rejected) > 0 && (await store.list(rejectsOf(run).folder)).length === 0
  );
}

const inFileOrder = (rejects: Sql) => sql`SELECT file, line, reason, raw FROM ${rejects} ORDER BY record_no`;

export function writeRejects(
  store: ObjectStore,
  run: RunAddress | undefined,
  format: Format,
  write: Write,
): Promise<void> {
  return withReader(async (reader) => {
    const query = inFileOrder(await rejectRows(reader, store, run)).render(duckdbDialect);
    await reader.engine.connected((connection) => writeQuery(connection, query, format, write));
  });
}

/** The file is touched only when all rejects have been read. It is copied and not renamed, as it may be a pipe. */
export function saveRejects(store: ObjectStore, run: RunAddress, path: string): Promise<void> {
  return withTemporaryFolder(async (folder) => {
    const draft = join(folder, 'rejects');
    const file = await open(draft, 'w');
    const format = /\.json$/i.test(path) ? 'json' : 'csv';
    await writeRejects(store, run, format, (text) => file.appendFile(text)).finally(() => file.close());
    await pipeline(createReadStream(draft), createWriteStream(path));
  });
}

export interface Reject {
  file: string;
  /** Null for a query's row that an expectation has dropped. */
  line: number | null;
  reason: string;
  raw: string;
}

/** A few rejects, with the start of each record. */
export async function someRejects({ engine }: Reader, rejects: Sql, limit: number, offset = 0): Promise<Reject[]> {
  const rows = await engine.rows(sql`
    SELECT file, line, reason, CASE WHEN length(raw) > 2000 THEN left(raw, 2000) || '…' ELSE raw END AS raw
    FROM ${rejects} ORDER BY record_no LIMIT ${limit} OFFSET ${offset}`);
  return rows.map(({ file, line, reason, raw }) => ({
    file: `${file}`,
    line: line === null ? null : Number(line),
    reason: `${reason}`,
    raw: raw ?? '',
  }));
}

/** The most frequent first. */
export async function reasonsOf(
  { engine }: Reader,
  rejects: Sql,
  limit: number,
  offset = 0,
): Promise<{ reason: string; count: number }[]> {
  const rows = await engine.rows(
    sql`SELECT reason, count(*) AS total FROM ${rejects} GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT ${limit} OFFSET ${offset}`,
  );
  return rows.map(({ reason, total }) => ({ reason: `${reason}`, count: Number(total) }));
}
