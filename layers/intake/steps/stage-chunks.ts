import { InputError, messageOf } from '../../base/errors.ts';
import { asStored } from '../../core/tables/exact-timestamps.ts';
import type { Table } from '../../core/tables/table.ts';
import type { Run } from '../../core/workflow/run.ts';
import { chunkKey } from '../../core/workflow/staged-files.ts';
import { type ChunkStep, perChunk } from '../../core/workflow/step.ts';
import { isFaultOfTheStatement } from '../../duckdb/failures.ts';
import { readParquet, writeParquet } from '../../duckdb/files.ts';
import { type Column, columns } from '../../sql/columns.ts';
import { conformed } from '../../sql/rows.ts';
import { aliased, join, type Sql, sql } from '../../sql/sql.ts';
import type { Chunk } from '../chunk.ts';
import type { IntakeSettings } from '../source.ts';
import type { Remark } from '../values/remarks.ts';
import { BETWEEN_REMARKS } from '../values/remarks.ts';
import type { Occurrence } from '../values/spellings.ts';
import type { Plan } from './plan-chunks.ts';

/** How a job stages one chunk. */
export interface Staging<Finding> {
  /** The name and columns of the staged rows. They include `record_no`. */
  into: Table;
  /**
   * One row for each record of the chunk, with the columns of `into`, `part_no`, `line_no`, `spellings` and `remarks`.
   */
  rows: Sql;
  /** The number of records that `rows` lacks, because the job keeps them in a file of its own. */
  keptApart?: number;
  /** Conditions on `rows`, by name. The rows that meet each are counted over all chunks. */
  counters?: Record<string, Sql>;
  /** Set if `rows` has SQL of the user's, which may fail for a value: what to call it then. */
  usersSql?: string;
  /** Looks at the chunk once it is staged. */
  inspect?(staged: Sql, counters: Counters): Promise<Finding>;
}

/** What staging one chunk has counted and found. */
export interface StagedChunk<Finding = unknown> {
  finding?: Finding;
  records: number;
  counters: Counters;
  occurrences: Occurrence[];
  /** Missing if format 1 staged the chunk. */
  remarks?: Remark[];
}

/** How many rows met each of a job's conditions. */
export type Counters = Record<string, number>;

/** The step that `stageChunks` makes. */
export type StageStep<Settings, Finding = unknown> = ChunkStep<Settings, Chunk, StagedChunk<Finding>>;

const ORIGIN = columns({ part_no: 'int', line_no: 'bigint', spellings: 'int', remarks: 'text' });

const COUNTS_OF_FLAGS = sql`count_if(COLUMNS('^counter_'))`;
const HAS_SIGHTING = sql`spellings > 0 OR remarks <> ''`;
const NO_SIGHTINGS = { occurrences: [], remarks: [] };

/** The step that writes each chunk as one typed Parquet file. */
export function stageChunks<Settings extends IntakeSettings, Finding>(
  name: string,
  plan: Plan<Settings>,
  describe: (run: Run<Settings>, chunk: Chunk) => Promise<Staging<Finding>>,
): StageStep<Settings, Finding> {
  return perChunk(name, plan.chunks, async (run, chunk) => {
    const { into, rows, keptApart = 0, counters = {}, usersSql, inspect } = await describe(run, chunk);
    const flags = Object.values(counters).map((when, n): [string, Sql] => [`counter_${n}`, when]);
    const flagged = sql`SELECT ${join([sql`*`, ...flags.map((flag) => aliased([flag]))])} FROM (${rows})`;
    const kept = [...into.columns, ...ORIGIN, ...flags.map(([name]): Column => ({ name, type: 'boolean' }))];
    const path = run.scratch.file('parquet');
    const records = await run.engine.run(writeParquet(conformed(flagged, asStored(kept)), path)).catch((cause) => {
      if (!usersSql || !isFaultOfTheStatement(cause)) throw cause;
      throw new InputError(`${usersSql} failed for a value.`, { detail: messageOf(cause).split('\n')[0], cause });
    });

    const staged = readParquet([path]);
    const counts = [sql`count_if(${HAS_SIGHTING}) AS sightings`, ...(flags.length > 0 ? [COUNTS_OF_FLAGS] : [])];
    const [totals] = await run.engine.rows(sql`SELECT ${join(counts)} FROM ${staged}`);
    const counted = Object.fromEntries(
      Object.keys(counters).map((counter, n) => [counter, Number(totals?.[`counter_${n}`] ?? 0)]),
    );
    const sightings = Number(totals?.sightings) > 0 ? await sightingsIn(run, chunk, staged) : NO_SIGHTINGS;

    const finding = await inspect?.(staged, counted);
    await run.files.moveIn(chunkKey(run.work.dataset(into), chunk.index), path);
    return {
      records: plan.holdsRecords(run, chunk) ? records + keptApart : 0,
      finding,
      counters: counted,
      ...sightings,
    };
  });
}

/** Where each spelling and each remark first comes in each file of a chunk. */
async function sightingsIn({ engine, settings }: Run<IntakeSettings>, { source, parts }: Chunk, staged: Sql) {
  const rows = await engine.rows(sql`
    SELECT part_no, spellings, remark, min(line) AS line
    FROM (
      SELECT part_no, spellings, unnest(string_split(remarks, ${BETWEEN_REMARKS})) AS remark, min(line_no) AS line
      FROM ${staged}
      WHERE ${HAS_SIGHTING}
      GROUP BY part_no, spellings, remarks
    )
    GROUP BY ALL
    ORDER BY part_no, line, remark`);
  const occurrences: Occurrence[] = [];
  const remarks: Remark[] = [];
  for (const { part_no, spellings, remark: text, line } of rows) {
    const part = parts[Number(part_no)];
    if (!part) continue;
    const sighting = { source, file: part.file, line: Number(line) };
    const isMarkAssumed = part.layout.format === 'delimited' && settings.decimalMark === 'auto';
    occurrences.push({ ...sighting, spellings: Number(spellings), isMarkAssumed });
    if (text) remarks.push({ ...sighting, text });
  }
  return { occurrences, remarks };
}

export const recordsIn = (chunks: StagedChunk[]) => chunks.reduce((sum, chunk) => sum + chunk.records, 0);

/** The chunks of a run that format 1 began have none. */
export function sumOfCounters(chunks: { counters?: Counters }[]): Counters {
  const sums: Counters = {};
  for (const [counter, count] of chunks.flatMap((chunk) => Object.entries(chunk.counters ?? {}))) {
    sums[counter] = (sums[counter] ?? 0) + count;
  }
  return sums;
}
