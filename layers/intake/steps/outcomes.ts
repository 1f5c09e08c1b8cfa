import { eachAtMost } from '../../base/concurrency.ts';
import type { Table } from '../../core/tables/table.ts';
import type { Run } from '../../core/workflow/run.ts';
import { readFiles, writeChunkFile } from '../../core/workflow/staged-files.ts';
import { readParquet, writeParquet } from '../../duckdb/files.ts';
import { columns, join, sql } from '../../sql/index.ts';
import type { Chunk } from '../chunk.ts';

/** The records that are not accepted, each once. One without a reason is skipped.  */
export const outcomes: Table = {
  name: 'not_accepted',
  columns: columns({ record_no: 'bigint', reject_reason: 'text' }),
};

/** What `partitionOutcomes` has counted.  */
export interface OutcomeCounts {
  /** How many different records are not accepted. */
  records: number;
  rejected: number;
  skipped: number;
  /** How many were rejected for each of the most frequent reasons. */
  reasons: Record<string, number>;
  /** The chunks that have records which are not accepted. */
  chunksWithOutcomes: number[];
  chunksWithRejects: number[];
}

/** Counts the exported outcomes and stores each chunk's apart, so that a step for one chunk reads only its own. */
export async function partitionOutcomes(run: Run, exported: string[], chunks: Chunk[]): Promise<OutcomeCounts> {
  const counts: OutcomeCounts = {
    records: 0,
    rejected: 0,
    skipped: 0,
    reasons: {},
    chunksWithOutcomes: [],
    chunksWithRejects: [],
  };
  if (exported.length === 0) return counts;
  const { engine, scratch } = run;

  const starts = sql`[${join(chunks.map((chunk) => chunk.parts[0]?.firstRecord ?? 0))}]`;
  const sortedPath = scratch.file('parquet');
  // Sorted, so that reading one chunk's outcomes skips the row groups of the others.
  const placed = sql`
    SELECT record_no, reject_reason, n - 1 AS chunk_no
    FROM ${await readFiles(run, exported)}
    ASOF JOIN unnest(${starts}) WITH ORDINALITY AS chunks(start, n) ON record_no >= start
    ORDER BY record_no`;
  await engine.run(writeParquet(placed, sortedPath));
  const sorted = readParquet([sortedPath]);

  const frequent = sql`
    SELECT reject_reason, count(*) AS total
    FROM ${sorted}
    WHERE reject_reason IS NOT NULL
    GROUP BY reject_reason
    ORDER BY total DESC, reject_reason
    LIMIT 100`;
  for (const { reject_reason, total } of await engine.rows(sql`FROM (${frequent}) ORDER BY 1`)) {
    counts.reasons[`${reject_reason}`] = Number(total);
  }
  const byChunk = await engine.rows(sql`
    SELECT chunk_no, count(DISTINCT record_no) AS records, count(reject_reason) AS rejects, count(*) AS total
    FROM ${sorted}
    GROUP BY chunk_no
    ORDER BY chunk_no`);
  for (const { chunk_no, records, rejects, total } of byChunk) {
    counts.records += Number(records);
    counts.rejected += Number(rejects);
    counts.skipped += Number(total) - Number(rejects);
    counts.chunksWithOutcomes.push(Number(chunk_no));
    if (Number(rejects) > 0) counts.chunksWithRejects.push(Number(chunk_no));
  }

  await eachAtMost(8, counts.chunksWithOutcomes, (index) =>
    writeChunkFile(run, run.work.dataset(outcomes), index, sql`FROM ${sorted} WHERE chunk_no = ${index}`),
  );
  return counts;
}

/** What has become of the run's records. */
export interface ValidationResult extends OutcomeCounts {
  accepted: number;
  /** The rejects are why the run must not commit. */
  blocksCommit?: boolean;
}
