import type { Table } from '../../core/ports/warehouse.ts';
import { rejectsOf } from '../../core/records/rejects.ts';
import type { Run } from '../../core/workflow/run.ts';
import { readChunkFile, writeChunkFile } from '../../core/workflow/staged-files.ts';
import { once, perChunk, type Step, split } from '../../core/workflow/step.ts';
import { join, type Sql, sql } from '../../sql/sql.ts';
import type { Chunk } from '../chunk.ts';
import { readRecords } from '../read/read-records.ts';
import { checkSpellings } from '../values/spellings.ts';
import { type FiledVerdicts, fileVerdicts, verdicts } from './outcomes.ts';
import { type StageStep, sumOfTallies, type Tallies } from './stage-chunks.ts';

interface Findings extends FiledVerdicts {
  accepted: number;
}

export interface Judgement<Settings> {
  steps: Step<Settings>[];
  findings(run: Run<Settings>): Promise<Findings>;
  /** The accepted rows of a staged table, for the warehouse to read. */
  accepted(run: Run<Settings>, staged: Table): Promise<Sql>;
  /** The same for one chunk, for DuckDB to read. */
  acceptedOfChunk(run: Run<Settings>, staged: Table, chunk: Chunk): Promise<Sql>;
}

/**
 * The steps that settle every record as accepted, rejected or skipped, and keep the rejects with their original text.
 * `verdictsOf` gives a warehouse query for the records that are not accepted: `record_no` and `reject_reason`.
 * It gives none if it knows that all are accepted.
 */
export function judgeRecords<Settings>(
  stage: StageStep<Settings>,
  verdictsOf: (run: Run<Settings>, tallies: Tallies) => Promise<Sql | undefined>,
): Judgement<Settings> {
  const readStaged = (run: Run, table: Table, index: number) => readChunkFile(run, run.work.dataset(table), index);

  const judge = once('judge-records', async (run: Run<Settings>): Promise<Findings> => {
    const staged = await run.work.resultsOf(stage);
    run.notes.warnings = checkSpellings(staged.flatMap((chunk) => chunk.sightings));
    const query = await verdictsOf(run, sumOfTallies(staged));
    const folder = `${run.work.folder}exports/verdicts/`;
    const keys = query ? await run.warehouse.export(query, { ...verdicts, folder }) : [];
    const filed = await fileVerdicts(run, keys, await run.work.chunksOf(stage.chunks));
    run.notes.accepted = staged.reduce((sum, chunk) => sum + chunk.records, 0) - filed.records;
    run.notes.rejected = filed.rejected;
    run.notes.skipped = filed.skipped;
    return { ...filed, accepted: run.notes.accepted };
  });

  const find = split('find-rejects', async (run: Run<Settings>) => (await run.work.resultOf(judge)).chunksWithRejects);

  // Staged rows do not carry their original text: it is read again, from the few chunks that need it.
  const keep = perChunk('keep-rejects', find, async (run: Run<Settings>, index) => {
    const chunk = await run.work.chunk(stage.chunks, index);
    const rejected = sql`(FROM ${await readStaged(run, verdicts, index)} WHERE reject_reason IS NOT NULL)`;
    const wanted = new Set<number>();
    await run.engine.eachBatch(sql`SELECT record_no FROM ${rejected}`, (rows) => {
      for (const { record_no } of rows) wanted.add(Number(record_no));
    });
    const rejects = sql`
      SELECT record_no, [${join(chunk.parts.map((part) => part.file.name))}][part_no + 1] AS file, line_no AS line,
        reject_reason AS reason, raw
      FROM (${await readRecords(run, chunk, wanted)}) JOIN ${rejected} USING (record_no)`;
    await writeChunkFile(run, rejectsOf({ job: run.job.name, runId: run.id }), index, rejects);
  });

  const without = (rows: Sql, unwanted: Sql) => sql`(
    SELECT * FROM ${rows} AS staged
    WHERE NOT EXISTS (SELECT 1 FROM ${unwanted} AS verdicts WHERE verdicts.record_no = staged.record_no))`;

  return {
    steps: [judge, find, keep],
    findings: (run) => run.work.resultOf(judge),
    accepted: async (run, staged) => without(await run.staged(staged), await run.staged(verdicts)),
    async acceptedOfChunk(run, staged, { index }) {
      const rows = await readStaged(run, staged, index);
      const { chunksWithVerdicts } = await run.work.resultOf(judge);
      return chunksWithVerdicts.includes(index) ? without(rows, await readStaged(run, verdicts, index)) : rows;
    },
  };
}
