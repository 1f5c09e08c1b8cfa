import { statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { awaitAll } from '../base/concurrency.ts';
import { InputError, PermanentError } from '../base/errors.ts';
import { groupedBy } from '../base/groups.ts';
import { MAX_PARTS, partOf } from '../core/ports/warehouse.ts';
import { fullName } from '../core/tables/table.ts';
import type { Run } from '../core/workflow/run.ts';
import { isFaultOfTheStatement } from '../duckdb/failures.ts';
import { bytesIn } from '../intake/chunk.ts';
import type { Obstacle } from '../spark-sql/plan/split.ts';
import { sql } from '../sql/index.ts';
import type { Slice } from './query.ts';
import type { Task } from './results.ts';
import type { RunQueries } from './run-queries.ts';
import { branchTable, stagesOf, writeBranches } from './stage-branches.ts';

const CHUNKS_IN_A_PART = 8;

/** An obstacle, with what the engine has said. That may quote a value. */
type Hindrance = Obstacle & { detail?: string };

const FAILED_BRANCH: Hindrance = { cause: 'a function fails for one of the records' };

/** Runs the warehouse's stage of each split query, and lists the tasks that are left for DuckDB. */
export async function planTasks(queries: RunQueries): Promise<Task[]> {
  const { run } = queries;
  const slices = await queries.slices();
  const planning = (await run.work.resultOf(queries.steps.shapes)).map(async (shape, query): Promise<Task[]> => {
    const chunks = slices.filter(({ source }) => shape.sources.includes(source));
    const all = chunks.map(({ index }) => index);
    if (shape.isPerRecord) return all.map((index) => ({ query, index, chunks: [index] }));
    const table = fullName(shape.table);
    const mayEmptyKeys =
      shape.upsert &&
      (await queries.translate(query, [], true)).canEmptyKeys &&
      (await run.warehouse.columnsOf(shape.table));
    if (mayEmptyKeys) await checkRoom(run, table, chunks, { cause: 'it must find the keys whose lists are empty' });
    const search: Task[] = mayEmptyKeys ? [{ query, index: 0, findsEmptied: true }] : [];

    const files = shape.isSplit ? await gatherRows(queries, query) : shape.obstacle;
    if (Array.isArray(files)) return [...files.map((gathered, index) => ({ query, index, gathered })), ...search];
    if (files) await checkRoom(run, table, chunks, files);
    return [{ query, index: 0, chunks: all, cause: files?.cause }, ...search];
  });
  return (await awaitAll(planning)).flat();
}

/** Returns the files of the warehouse's result, in groups that can each be finished alone. */
async function gatherRows(queries: RunQueries, query: number): Promise<string[][] | Hindrance> {
  const run = await queries.onOwnRows();
  const id = queries.idOf(query);
  const { split, record, upsert } = await queries.translate(query);
  const stages = stagesOf(split(run.warehouse.dialect));
  const failures = await run.work.resultsOf(queries.steps.branches);
  if (failures.flat().includes(query)) return FAILED_BRANCH;
  if (!(await writeBranches(run, { id, stages, chunk: 0 }, ({ views }) => views.length === 0))) return FAILED_BRANCH;

  // An upsert collapses the equal rows of a record, so those must stay together.
  const parts = Math.min(Math.ceil(failures.length / CHUNKS_IN_A_PART), MAX_PARTS);
  const part = upsert && parts > 1 ? sql`coalesce(${record}, 0) % ${parts}` : undefined;
  const branches = await Promise.all(stages.branches.map((branch, n) => run.staged(branchTable(id, branch, n))));
  const dataset = run.work.exportOf({ name: `gathered_${id}`, columns: stages.gathered });
  try {
    const files = await run.warehouse.export(stages.gather(branches), dataset, part);
    return groupedBy(files, (key) => (part ? String(partOf(key)) : upsert ? '' : key));
  } catch (error) {
    // Athena does not take every form of subquery, for one.
    if (error instanceof PermanentError) return { cause: error.message.replace(/\.$/, ''), detail: error.detail };
    if (isFaultOfTheStatement(error)) return { cause: 'the warehouse could not run it' };
    throw error;
  }
}

/** Throws unless the chunks are small enough for a query to run on them in one piece. */
async function checkRoom(run: Run, table: string, chunks: Slice[], { cause, detail }: Hindrance): Promise<void> {
  const bytes = bytesIn(chunks);
  const disk = await statfs(dirname(run.scratch.file('room')));
  if (bytes <= (disk.bavail * disk.bsize) / 2) return;
  throw new InputError(
    `The query for ${table} needs all records at once, and must run in one piece: ${cause}. ` +
      `The records' ${Math.ceil(bytes / 2 ** 20)} MiB are over the limit for that, which is half of the free disk. ` +
      'Change the query, load fewer files at a time, or on AWS raise functionDiskMib.',
    { detail },
  );
}
