import { sumOf } from '../../base/groups.ts';
import { ERASED, withoutErasedText } from '../../core/erasure/suppression.ts';
import { REJECT_HEADING, rejectsOf } from '../../core/records/rejects.ts';
import { blockCommit, limitRejects } from '../../core/workflow/guards.ts';
import type { Run, StagingRun } from '../../core/workflow/run.ts';
import { writeChunkFile } from '../../core/workflow/staged-files.ts';
import { once, perChunk, type Step, shownAs, split } from '../../core/workflow/step.ts';
import { join, type Sql, sql, unionAll } from '../../sql/index.ts';
import { cast } from '../../sql/sql.ts';
import { readRecords } from '../read/read-records.ts';
import { checkRemarks } from '../values/remarks.ts';
import { type Counters, sumOfCounters } from './counters.ts';
import { type JobInput, type JobSettings, RECORD_COLUMNS } from './job-input.ts';
import { outcomes, partitionOutcomes, type ValidationResult } from './outcomes.ts';
import { CHUNKS, inputOf, onOwnRows, REJECTS, type StagedChunk, VALIDATION } from './run-input.ts';

/** What the platform adds to a job's own validation. */
export interface Reviewer<Settings> {
  /** Queries for further rejects, with `record_no` and `reject_reason`. A record may come several times. */
  rejects(run: StagingRun<Settings>): Promise<Sql[]>;
  review(run: Run<Settings>, counters: Counters): Promise<void>;
}

/** The steps that count every record as accepted, rejected or skipped, and keep the rejects with their text. */
export function validateRecords<Settings extends JobSettings>(
  input: JobInput<Settings>,
  reviewer: Reviewer<Settings>,
): Step<Settings>[] {
  const validate = once(VALIDATION.name, async (run: Run<Settings>): Promise<ValidationResult> => {
    const staged = await inputOf(run).staged();
    const counters = sumOfCounters(staged);
    const read = sumOf(staged, ({ records }) => records);
    run.stats.warnings = checkRemarks(staged.flatMap(({ remarks }) => remarks));

    const asked = input.validateAgainstTables ? run : await onOwnRows(run);
    const query = await (input.validateAgainstTables?.(run, counters) ??
      input.validate?.(asked, counters) ??
      rejectedRows(asked, staged, reviewer));
    const unaccepted =
      query &&
      sql`SELECT record_no, nullif(${cast(sql`reject_reason`, 'text')},
        ${ERASED}) AS reject_reason FROM (${query}) AS found`;
    const keys = unaccepted ? await asked.warehouse.export(unaccepted, run.work.exportOf(outcomes)) : [];
    const counts = await partitionOutcomes(run, keys, await inputOf(run).chunks());
    // The commit holds the rows that it writes against these numbers.
    const result = { ...counts, accepted: read - counts.records };
    Object.assign(run.stats, { accepted: result.accepted, rejected: counts.rejected, skipped: counts.skipped });

    const blockedBefore = run.control.blockers.length;
    await input.review?.(run, counters, result);
    await reviewer.review(run, counters);
    limitRejects(run, run.settings.maxRejected, counts.rejected, read);
    return { ...result, blocksCommit: run.control.blockers.length > blockedBefore };
  });
  return [shownAs('Validating records', 4, validate), findRejects, shownAs('Keeping rejects', 2, keepRejects)];
}

/** Undefined if it is known that there are none. */
async function rejectedRows<Settings>(
  run: StagingRun<Settings>,
  staged: StagedChunk[],
  reviewer: Reviewer<Settings>,
): Promise<Sql | undefined> {
  const queries = await reviewer.rejects(run);
  for (const name of new Set(staged.filter(({ rejected }) => rejected > 0).map(({ table }) => table)))
    queries.push(sql`
      SELECT * FROM ${await run.staged({ name, columns: RECORD_COLUMNS })} AS staged WHERE reject_reason IS NOT NULL`);
  if (queries.length === 0) return undefined;
  return sql`
    SELECT record_no, min(reject_reason) AS reject_reason
    FROM (${unionAll(queries)}) AS rejects
    GROUP BY record_no`;
}

const findRejects = split(REJECTS.chunks.name, async (run: Run) => (await inputOf(run).validation()).chunksWithRejects);

/** Staged rows do not carry their original text. It is read again, from the few chunks that need it. */
const keepRejects = perChunk(REJECTS.name, findRejects, async (run: Run, index) => {
  const chunk = await run.work.chunk(CHUNKS, index);
  const rejected = sql`(FROM ${await inputOf(run).ofChunks(outcomes, [chunk])} WHERE reject_reason IS NOT NULL)`;
  const wanted = new Set<number>();
  await run.engine.eachBatch(sql`SELECT record_no FROM ${rejected}`, (rows) => {
    for (const { record_no } of rows) wanted.add(Number(record_no));
  });
  const rejects = sql`
    SELECT record_no, [${join(chunk.parts.map((part) => part.file.name))}][part_no + 1] AS file, line_no AS line,
            reject_reason AS reason, ${await withoutErasedText(run, sql`raw`)} AS raw,
      [${join(chunk.parts.map(({ layout }) => layout.heading ?? null))}][part_no + 1] AS heading
    FROM (${await readRecords(run, chunk, wanted)}) JOIN ${rejected} USING (record_no)`;
  const { chunksWithRejects, blocksCommit } = await inputOf(run).validation();
  const describe = index === chunksWithRejects[0] ? (file: Sql) => describeFirst(run, file) : undefined;
  const kept = rejectsOf({ job: run.job, runId: run.id });
  const first = await writeChunkFile(
    run,
    { ...kept, columns: [...kept.columns, ...REJECT_HEADING] },
    index,
    rejects,
    describe,
  );
  if (first && blocksCommit) blockCommit(run, first);
  return first;
});

async function describeFirst({ engine, request, id }: Run, rejects: Sql): Promise<string> {
  const [first] = await engine.rows(sql`SELECT file, line, reason FROM ${rejects} ORDER BY record_no LIMIT 1`);
  const command = request.dryRun ? '' : ` The command "millrace rejects ${id}" lists them all.`;
  return `The first reject is at line ${first?.line} of ${first?.file} (${first?.reason}).${command}`;
}
