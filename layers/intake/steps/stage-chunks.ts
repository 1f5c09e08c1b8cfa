import { InputError, messageOf } from '../../base/errors.ts';
import { asStored } from '../../core/tables/exact-timestamps.ts';
import type { Table } from '../../core/tables/table.ts';
import type { Run } from '../../core/workflow/run.ts';
import { chunkKey } from '../../core/workflow/staged-files.ts';
import { type ChunkStep, perChunk } from '../../core/workflow/step.ts';
import { isFaultOfTheStatement } from '../../duckdb/failures.ts';
import { readParquet, writeParquet } from '../../duckdb/files.ts';
import { columns } from '../../sql/columns.ts';
import { conformed } from '../../sql/rows.ts';
import { aliased, join, name, type Sql, sql } from '../../sql/sql.ts';
import { bytesIn, type Chunk } from '../chunk.ts';
import type { IntakeSettings } from '../source.ts';
import type { Remark } from '../values/remarks.ts';
import { BETWEEN_REMARKS } from '../values/remarks.ts';
import type { Occurrence } from '../values/spellings.ts';
import { type Counters, countingOf } from './counters.ts';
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
  /** A condition on `rows`: those that keep their `part_no` and `line_no` when they are staged, for the job to read. */
  located?: Sql;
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

/** The step that `stageChunks` makes. */
export type StageStep<Settings, Finding = unknown> = ChunkStep<Settings, Chunk, StagedChunk<Finding>>;

const ORIGIN = columns({ part_no: 'int', line_no: 'bigint', spellings: 'int', remarks: 'text' });

const HAS_SIGHTING = sql`spellings > 0 OR remarks <> ''`;
const NO_SIGHTINGS = { occurrences: [], remarks: [] };

/** The step that writes each chunk as one typed Parquet file. */
export function stageChunks<Settings extends IntakeSettings, Finding>(
  step: string,
  plan: Plan<Settings>,
  describe: (run: Run<Settings>, chunk: Chunk) => Promise<Staging<Finding>>,
): StageStep<Settings, Finding> {
  const staging = perChunk(step, plan.chunks, async (run, chunk) => {
    const { into, rows, keptApart = 0, counters = {}, usersSql, located = false, inspect } = await describe(run, chunk);
    const { flags, totals, countersIn } = countingOf(counters);
    // Few rows need their origin, and a null is written much sooner.
    const origins = ORIGIN.map((column): [string, Sql] => [
      column.name,
      sql`CASE WHEN ${HAS_SIGHTING} OR ${located} THEN ${name(column.name)} END`,
    ]);
    const added = flags.map(({ column, value }) => aliased([[column.name, value]]));
    const flagged = sql`SELECT ${join([sql`* REPLACE (${aliased(origins)})`, ...added])} FROM (${rows})`;
    const kept = [...into.columns, ...ORIGIN, ...flags.map(({ column }) => column)];
    const path = run.scratch.file('parquet');
    const records = await run.engine.run(writeParquet(conformed(flagged, asStored(kept)), path)).catch((cause) => {
      if (!usersSql || !isFaultOfTheStatement(cause)) throw cause;
      throw new InputError(`${usersSql} failed for a value.`, { detail: messageOf(cause).split('\n')[0], cause });
    });

    const staged = readParquet([path]);
    const counts = [sql`count_if(${HAS_SIGHTING}) AS sightings`, ...totals];
    const [found] = await run.engine.rows(sql`SELECT ${join(counts)} FROM ${staged}`);
    const counted = countersIn(found);
    const sightings = Number(found?.sightings) > 0 ? await sightingsIn(run, chunk, staged) : NO_SIGHTINGS;

    const finding = await inspect?.(staged, counted);
    await run.files.moveIn(chunkKey(run.work.dataset(into), chunk.index), path);
    return {
      records: plan.holdsRecords(run, chunk) ? records + keptApart : 0,
      finding,
      counters: counted,
      ...sightings,
    };
  });
  return { ...staging, bytesOf: (chunk) => bytesIn([chunk]) };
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
