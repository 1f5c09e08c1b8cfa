import { checksumOf } from '../../base/checksum.ts';
import { awaitAll } from '../../base/concurrency.ts';
import { countIn } from '../../core/ports/warehouse.ts';
import { readFiles } from '../../core/workflow/staged-files.ts';
import { inRound, type Step, split } from '../../core/workflow/step.ts';
import { rowsOfFiles } from '../../inference/files/typed-files.ts';
import type { Chunk, RowFile } from '../../intake/chunk.ts';
import { inputOf } from '../../intake/steps/run-input.ts';
import type { Slice, SourceView } from '../../queries/query.ts';
import { querySteps } from '../../queries/query-stage.ts';
import { keptRows, stagedResult } from '../../queries/results.ts';
import { RECORD_COLUMN } from '../../spark-sql/translate.ts';
import { duckName } from '../../spark-sql/types.ts';
import { aliased, conformed, name, noRows, type Sql, sql, unionAll, verbatim } from '../../sql/index.ts';
import { nodeOf, type PipelineSettings } from '../pipeline.ts';
import { applyChanges } from './apply-changes.ts';
import { type PlannedInput, planOf, type ResultAddress } from './plan.ts';
import { resultAt } from './results.ts';
import type { PipelineRun } from './state.ts';
import { columnsOfInput, gainedRows, inColumns, rowSetsOf, rowsOfSets } from './table-rows.ts';

/** A chunk of files, which was staged under another number, or a file of a table's rows or of an earlier result. */
type PipelineSlice = (Chunk & { stagedAs: number }) | (RowFile & { result?: ResultAddress });

/** How many times smaller rows usually are in Parquet than as text. */
const PACKING = 4;

/** A warehouse that runs the translator's SQL reads tables and results where they lie. */
const isReadInPlace = ({ warehouse }: PipelineRun, { portion }: PlannedInput) =>
  warehouse.capabilities.runsDuckdbSql && portion.rows !== 'gained';

export const LIST_ROWS = 'list-rows';

/** The steps of one round: the queries whose inputs are ready, and then the histories that those complete. */
export function stepsOfRound(round: number): Step<PipelineSettings>[] {
  const nodesOf = async (run: PipelineRun) => (await planOf(run)).rounds[round - 1] ?? [];

  const list = split(inRound(LIST_ROWS, round), async (run: PipelineRun): Promise<PipelineSlice[]> => {
    const all = (await nodesOf(run)).flatMap(({ inputs }) => inputs);
    // If rows are read both as a stream and as a table, the stream's are the ones to count.
    const inputs = new Map(
      all.toSorted((a, b) => Number(a.isStream) - Number(b.isStream)).map((input) => [input.id, input]),
    );
    const chunks = all.some(({ kind }) => kind === 'files') ? await inputOf(run).chunks() : [];
    const slices = [...inputs.values()].map(
      async (input): Promise<PipelineSlice[]> =>
        input.kind === 'files'
          ? chunks.flatMap((chunk) => (chunk.source === input.source ? { ...chunk, stagedAs: chunk.index } : []))
          : slicesOfTable(run, input, round),
    );
    return (await awaitAll(slices)).flat().map((slice, index) => ({ ...slice, index }));
  });

  const queries = querySteps<PipelineSettings>({
    round,
    slices: list,
    readsRawRecords: false,
    checksResults: true,
    queries: async (run) =>
      (await nodesOf(run)).map(({ node, text }) => {
        const { dataset, ansi, file } = nodeOf(run.settings.pipeline, node);
        return { table: { name: dataset, columns: [] }, text, ansi, pipelineFile: file };
      }),
    views: async (run, slices, number) =>
      Promise.all(((await nodesOf(run))[number]?.inputs ?? []).map((input) => viewOf(run, input, slices))),
  });
  return [list, ...queries, applyChanges(round)];
}

async function slicesOfTable(run: PipelineRun, input: PlannedInput, round: number): Promise<PipelineSlice[]> {
  const { warehouse, stats } = run;
  const columns = columnsOfInput(input);
  const sets = input.portion.rows === 'gained' ? [{ rows: await gainedRows(run, input) }] : await rowSetsOf(run, input);
  const ofTables = sets.filter((set) => 'rows' in set);
  const rows = await rowsOfSets(run, ofTables, columns);
  const dataset = run.work.exportOf({ name: `rows_${round}_${checksumOf(input.id).slice(0, 12)}`, columns });
  const keys = ofTables.length > 0 && !isReadInPlace(run, input) ? await warehouse.export(rows, dataset) : undefined;

  if (input.kind === 'outside' && input.isStream && ofTables.length > 0 && keys?.length !== 0) {
    const folder = keys?.[0]?.replace(/[^/]+$/, '');
    const count = await countIn(
      warehouse,
      folder ? sql`SELECT * FROM ${await warehouse.staged({ ...dataset, folder })} AS exported` : rows,
    );
    stats.read += count;
    stats.accepted += count;
  }
  if (isReadInPlace(run, input)) return [];

  const files = [
    ...(keys ?? []).map((key) => ({ key })),
    ...sets.flatMap((set) =>
      'result' in set && set.result.rows > 0 ? set.result.keys.map((key) => ({ key, result: set.address })) : [],
    ),
  ];
  return Promise.all(
    files.map(async (file) => ({
      ...file,
      index: 0,
      source: input.id,
      bytes: PACKING * (await run.files.sizeOf(file.key)),
    })),
  );
}

/** Keeps the numbers of the rows of different files apart, and apart from those of records. */
const ROWS_IN_A_FILE = 2 ** 32;

async function viewOf(run: PipelineRun, input: PlannedInput, slices: Slice[]): Promise<SourceView> {
  const { files, isLarge } = await planOf(run);
  const { reference, id, fields } = input;
  const view = { name: reference, source: id, fields, isLarge };
  const own = slices.filter(({ source }) => source === id) as PipelineSlice[];
  const typed = input.kind === 'files' ? files[input.source] : undefined;
  if (typed)
    return {
      ...view,
      rows: await rowsOfFiles(
        run,
        typed,
        own.filter((slice) => 'parts' in slice),
      ),
    };

  const columns = columnsOfInput(input);
  const values = fields.map(({ name: field, type, refusal }): [string, Sql] => [
    field,
    sql`CAST(${refusal ? null : name(field.toLowerCase())} AS ${verbatim(duckName(type))})`,
  ]);
  const numbered = (rows: Sql, index = 0) =>
    sql`SELECT row_number() OVER () + ${(index + 1) * ROWS_IN_A_FILE} AS ${name(RECORD_COLUMN)},
      ${aliased(values)} FROM (${rows})`;
  async function rowsOfFile({ key, result: address }: RowFile & { result?: ResultAddress }): Promise<Sql> {
    const file = sql`FROM ${await readFiles(run, [key])}`;
    if (!address) return conformed(file, columns);
    const result = await resultAt(run, address);
    return inColumns(
      keptRows(result, sql`(${conformed(file, stagedResult(result).columns)})`),
      result.table.columns,
      columns,
    );
  }
  const parts = isReadInPlace(run, input)
    ? [numbered(await rowsOfSets(run, await rowSetsOf(run, input), columns))]
    : await Promise.all(
        own.filter((slice) => 'key' in slice).map(async (slice) => numbered(await rowsOfFile(slice), slice.index)),
      );
  return {
    ...view,
    lacksFiles: true,
    rows: parts.length > 0 ? unionAll(parts) : numbered(sql`FROM ${noRows(columns)}`),
  };
}
