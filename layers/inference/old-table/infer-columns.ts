import { InputError } from '../../base/errors.ts';
import type { Run } from '../../core/workflow/run.ts';
import { once, perChunk } from '../../core/workflow/step.ts';
import { folderValue, type Layout } from '../../intake/chunk.ts';
import { hiddenRowsFault } from '../../intake/hidden-rows.ts';
import { columnKey } from '../../intake/source.ts';
import { type JobInput, stagedTable } from '../../intake/steps/job-input.ts';
import { oldTable } from '../../intake/steps/plan-import.ts';
import { CHUNKS, inputOf } from '../../intake/steps/run-input.ts';
import { storedType } from '../../queries/output-columns.ts';
import { stagedName } from '../../queries/query.ts';
import { aliased, type Column, cast, join, name, type Sql, sql } from '../../sql/index.ts';
import { partitionsOf } from '../partitions.ts';
import { csvRows, csvTexts } from './csv-rows.ts';
import { jsonRows, jsonTexts } from './json-rows.ts';
import type { OldRows, OldTableSettings } from './old-rows.ts';
import { parquetRows } from './parquet-rows.ts';

type Readers = Partial<Record<Layout['format'], OldRows<unknown, unknown>>>;

const TYPED: Readers = { parquet: parquetRows, json: jsonRows, delimited: csvRows };

/** An inferred type could hide a difference, as a double does that of two long decimals. */
const AS_TEXT: Readers = { parquet: parquetRows, json: jsonTexts, delimited: csvTexts };

function readerOf(
  { settings }: Run<OldTableSettings>,
  layout: Pick<Layout, 'format'> | undefined,
): OldRows<unknown, unknown> {
  const reader = layout && (settings.comparedWith ? AS_TEXT : TYPED)[layout.format];
  if (!reader) throw new InputError('The files hold no table. Give Delta, Parquet, CSV or JSON.');
  return reader;
}

const lookAtRows = perChunk('look-at-rows', CHUNKS, (run: Run<OldTableSettings>, chunk) =>
  readerOf(run, chunk.parts[0]?.layout).look(run, chunk),
);

/** `all` are the files' columns and then those that their folders give. */
const inferColumns = once('infer-columns', async (run: Run<OldTableSettings>) => {
  const { work, request } = run;
  const chunks = await inputOf(run).chunks();
  const ofRows = chunks.flatMap(({ parts }) => parts.map(({ layout }) => layout));
  const ofFiles = (await inputOf(run).files()).map(({ layout }) => layout);
  const readers = new Set(ofRows.map((layout) => readerOf(run, layout)));
  if (readers.size > 1) {
    const kinds = Array.from(readers, ({ name }) => name).join(' and ');
    throw new InputError(`${request.paths.join()} mixes ${kinds} files. Give a folder of one kind.`);
  }
  const first = ofRows[0] ?? ofFiles[0];
  const layouts = ofFiles.filter(({ format }) => format === first?.format);
  const { columns: own, schema } = await readerOf(run, first).merge(await work.resultsOf(lookAtRows), layouts);

  const partitions = partitionsOf(chunks, [], false)
    .filter(({ name }) => !own.some((column) => columnKey(column.name) === columnKey(name)))
    .map(
      ({ name, type }) =>
        ({ name: name.toLowerCase(), type: run.settings.comparedWith ? 'text' : storedType(type, name) }) as const,
    );
  const all = [...own, ...partitions];
  const fault = hiddenRowsFault(
    own.map(({ name }) => name),
    run.settings.comparedWith,
  );
  if (fault) throw new InputError(`${request.paths.join()} ${fault.message}`);
  return { all, partitions, schema };
});

/** The columns are staged by number, because an old table may have one that is named as one of the platform's. */
export function stagedOldRows(all: Column[], options?: { hasOrigin: boolean }) {
  const numbered = all.map(({ type }, n) => ({ name: stagedName(n), type }));
  return stagedTable('old_rows', numbered, options);
}

/** Reads an old job's table whose columns are not known: Delta, Parquet, CSV or JSON. */
export const oldTableOfAnyColumns: JobInput<OldTableSettings> = {
  ...oldTable(({ comparedWith }: OldTableSettings) => ({ columns: [], comparedWith })).files,
  beforeStage: [lookAtRows, inferColumns],
  async stage(run, chunk) {
    const { all, partitions, schema } = await run.work.resultOf(inferColumns);
    const ofFolders = partitions.map((column, n) => {
      const place = all.length - partitions.length + n;
      return sql`${cast(folderValue(chunk, column.name) ?? null, column.type)} AS ${name(stagedName(place))}`;
    });
    const rows = sql`
      SELECT ${join([sql`*, 0 AS clues, '' AS remarks`, ...ofFolders])}
      FROM (${await readerOf(run, chunk.parts[0]?.layout).read(run, chunk, schema)})`;
    return { into: stagedOldRows(all), rows };
  },
};

export const oldColumns = async ({ work }: Run) => (await work.resultOf(inferColumns)).all;

/** For the warehouse: the old table's rows that are not rejected. */
export async function oldRows(run: Run): Promise<Sql> {
  const all = await oldColumns(run);
  return sql`
    SELECT ${aliased(all.map((column, n) => [column.name, name(stagedName(n))]))}
    FROM ${await run.staged(stagedOldRows(all))} AS staged
    WHERE reject_reason IS NULL`;
}
