import { awaitAll } from '../../base/concurrency.ts';
import type { Commit } from '../../core/commit/commit.ts';
import { ERASED } from '../../core/erasure/suppression.ts';
import { countIn } from '../../core/ports/warehouse.ts';
import type { Counts } from '../../core/records/stats.ts';
import { ORIGIN, RUN_ID } from '../../core/tables/origin.ts';
import { noteRowChange } from '../../core/tables/row-changes.ts';
import type { Table } from '../../core/tables/table.ts';
import { DERIVED } from '../../core/tables/table-writer.ts';
import type { Run } from '../../core/workflow/run.ts';
import { type JobSettings, RECORD_COLUMNS, type StagedTable } from '../../intake/steps/job-input.ts';
import { inputOf } from '../../intake/steps/run-input.ts';
import { aliased, type Column, name, type Sql, sql } from '../../sql/index.ts';
import type { Output } from '../output.ts';
import { appendRules, suppressRecords } from './erasure.ts';
import { type ImportRule, importOfAppends } from './import.ts';
import { findReplaced, removeReplaced, storedRows } from './replacement.ts';

/** A table that gets a row for each record of some kind. */
interface RecordAppend<Settings> {
  table: string;
  /** It must have been staged with its origins. */
  from: StagedTable | ((settings: Settings) => StagedTable);
  /** The default is the accepted records. Rejected ones also have their `reason`, `file` and `line`. */
  records?: 'accepted' | 'rejected' | 'all';
  /** The default is the staged columns. The platform adds `run_id` and `millrace_file`. */
  columns?: Column[];
  /** The column that holds a record's own text, if any. An erasure blanks it in the rejects that hold an id. */
  text?: string;
  /** The values of those columns that are not staged under their own names. */
  values?(run: Run<Settings>): Record<string, Sql>;
  importing?: ImportRule;
}

/** A table whose rows come from no record, and so are never replaced. */
interface OtherAppend<Settings> {
  table: string;
  columns: Column[];
  rows(run: Run<Settings>): Promise<Sql>;
  importing?: ImportRule;
}

export type Append<Settings> = RecordAppend<Settings> | OtherAppend<Settings>;

/**
 * Adds rows to tables, and on `--reprocess` replaces the rows that a path gave before. The first table is the one in
 * which those earlier loads are looked for and counted.
 */
export function append<Settings extends JobSettings>(
  ...appends: [Append<Settings>, ...Append<Settings>[]]
): Output<Settings> {
  const rules = appends.map((each) => ({
    ...each.importing,
    table: tableOf(each),
    ...('from' in each && { records: each.records ?? 'accepted', text: each.text }),
  }));
  return {
    tables: () => appends.map(tableOf),
    graph: (_, inputs) =>
      appends.map((each) => ({ kind: 'table', name: each.table, reads: 'from' in each ? inputs : [] })),
    reprocesses: 'replacing',
    steps: { afterRead: [findReplaced(() => [tableOf(appends[0]), ...appends.slice(1).map(tableOf)])] },
    suppress: (run, staging) =>
      suppressRecords(run, staging, rules, (column) => staging.into.columns.find(({ name }) => name === column)?.name),
    async write(run, commit) {
      for (const each of appends) if ('from' in each) await removeReplaced(run, commit.writer, tableOf(each));
      await awaitAll(appends.map((each) => appendRows(run, commit, each)));
    },
    async preview(run, counts) {
      for (const each of appends) await previewRows(run, counts, each);
      return [];
    },
    importing: importOfAppends(rules),
    erasure: { rules: (_, listed) => appendRules(rules, listed) },
  };
}

function tableOf<Settings>(append: Append<Settings>): Table {
  const staged = 'from' in append && typeof append.from !== 'function' ? append.from.columns : [];
  const own =
    append.columns ?? staged.filter((column) => ![...RECORD_COLUMNS, ORIGIN].some(({ name }) => name === column.name));
  return { name: append.table, columns: [...own, RUN_ID, ...('from' in append ? [ORIGIN] : [])] };
}

/** The records of erased subjects go into no table. */
async function countOf(run: Run, counts: Counts, { records = 'accepted' }: Pick<RecordAppend<unknown>, 'records'>) {
  return records === 'all' ? counts.read - ((await inputOf(run).counters())[ERASED] ?? 0) : counts[records];
}

async function previewRows<Settings>(run: Run<Settings>, counts: Counts, append: Append<Settings>): Promise<void> {
  const { replaced } = await storedRows(run, append.table);
  noteRowChange(run, tableOf(append), {
    inserted:
      'rows' in append ? await countIn(run.warehouse, await append.rows(run)) : await countOf(run, counts, append),
    deleted: replaced ? await countIn(run.warehouse, replaced) : 0,
  });
}

async function appendRows<Settings>(run: Run<Settings>, commit: Commit, append: Append<Settings>): Promise<unknown> {
  const table = tableOf(append);
  if ('rows' in append) return commit.writer.append(table, await append.rows(run), DERIVED);
  const { from, records = 'accepted' } = append;
  const expected = await countOf(run, commit, append);
  if (expected === 0) return;
  const values = append.values?.(run) ?? {};
  const list = table.columns
    .filter((column) => column !== RUN_ID)
    .map((column): [string, Sql] => [column.name, values[column.name] ?? name(column.name)]);
  const staged = await inputOf(run)[records](typeof from === 'function' ? from(run.settings) : from);
  const isKept = records !== 'all' || sql`reject_reason IS DISTINCT FROM ${ERASED}`;
  return commit.writer.append(table, sql`SELECT ${aliased(list)} FROM ${staged} AS records WHERE ${isKept}`, expected);
}
