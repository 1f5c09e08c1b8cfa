import { oracleFeed } from '../../layers/adapters/oracle/oracle-feed.ts';
import { settleAll } from '../../layers/base/concurrency.ts';
import { failing, withChecks } from '../../layers/checks/apply-checks.ts';
import { canReject, checksOn } from '../../layers/checks/check.ts';
import { padded } from '../../layers/core/tables/add-columns.ts';
import type { Run, StagingRun } from '../../layers/core/workflow/run.ts';
import type { Chunk } from '../../layers/intake/chunk.ts';
import { readTable } from '../../layers/intake/read/read-table.ts';
import { sumOfCounters } from '../../layers/intake/steps/counters.ts';
import { onOwnRows } from '../../layers/intake/steps/own-rows.ts';
import { planChunks } from '../../layers/intake/steps/plan-chunks.ts';
import { stageChunks } from '../../layers/intake/steps/stage-chunks.ts';
import { writeBranches } from '../../layers/queries/stage-branches.ts';
import { prepareEngine } from '../../layers/spark-sql/translate.ts';
import { conformed } from '../../layers/sql/rows.ts';
import { name, type Sql, sql } from '../../layers/sql/sql.ts';
import { type StagedRows, translated } from './reports.ts';
import { areApart, type KeyRange, risingKeysOf } from './rising-keys.ts';
import { type DefinedTable, definitionOf, type RegulatorySettings } from './settings.ts';
import { checkedFields, sourceOf, sourcesOf, stagedName, stagedShape } from './sources.ts';

export const plan = planChunks<RegulatorySettings>({
  load: () => 'snapshot',
  sources: sourcesOf,
  feed: oracleFeed(sourcesOf),
});

export const rowsCounter = (table: DefinedTable) => table.name;
export const nullsCounter = (table: DefinedTable, column: string) => `${table.name}.${column}`;
export const warningCounter = (n: number) => `warning ${n}`;

/** If DuckDB holds the tables, a report is a single statement from the staged rows into its table. */
export const splitsReports = ({ warehouse }: Run) => warehouse.dialect.engine !== 'duckdb';

/** What staging a chunk has found. It is missing in format 1. */
interface Finding {
  /** The reports whose branches have been staged. */
  branches: number[];
  keys?: KeyRange;
}

export const stageTables = stageChunks('stage-tables', plan, async (run, chunk) => {
  const { tables, warnings } = definitionOf(run.settings);
  const table = tables.find(({ name }) => name === chunk.source);
  if (!table) throw new TypeError(`There is no table ${chunk.source}.`);
  await prepareEngine(run.engine);

  const fields = checkedFields(table);
  const isSound = sql`reject_reason IS NULL`;
  const rows = await readTable(run, chunk, sourceOf(table));
  const checked = await withChecks(run, { table: table.name, fields, rows, where: isSound });
  const doubts = warnings.flatMap(({ table: subject, expect, message }, n): [string, Sql][] => {
    if (subject !== table.name) return [];
    const isDoubtful = failing({ name: message, place: 'The definition', expect }, fields, run.startedAt);
    return [[warningCounter(n), sql`CASE WHEN ${isSound} AND failed_check IS NULL THEN ${isDoubtful} ELSE false END`]];
  });
  return {
    ...(doubts.length > 0 && { usersSql: `A function in a warning of ${table.name}` }),
    ...checked,
    into: stagedShape(table, run.settings),
    counters: Object.fromEntries([
      [rowsCounter(table), sql`true`],
      ...table.columns.map((column) => [
        nullsCounter(table, column.name),
        sql`${name(stagedName(column.name))} IS NULL`,
      ]),
      ...doubts,
      ...Object.entries(checked.counters),
    ]),
    inspect: async (staged): Promise<Finding> => ({
      branches: await stageBranches(run, chunk, table, staged),
      keys: await risingKeysOf(run, table, staged),
    }),
  };
});

async function stageBranches(run: Run<RegulatorySettings>, chunk: Chunk, table: DefinedTable, file: Sql) {
  if (!splitsReports(run)) return [];
  const staged = new Map([[table.name, typedRows(table, run.settings, file)]]);
  const { dialect } = (await onOwnRows(run, plan.chunks)).warehouse;
  const done: number[] = [];
  for (const [query, report] of definitionOf(run.settings).reports.entries()) {
    const stages = translated(run, report, staged).split(dialect);
    if ('cause' in stages) continue;
    if (await writeBranches(run, { query, stages, chunk: chunk.index }, ({ views }) => views.includes(table.name)))
      done.push(query);
  }
  return done;
}

/** The tables of which staging has proved that no key is repeated. */
export async function tablesWithoutRepeats({
  work,
  settings,
}: StagingRun<RegulatorySettings>): Promise<DefinedTable[]> {
  const [chunks, staged] = await Promise.all([work.chunksOf(plan.chunks), work.resultsOf(stageTables)]);
  return definitionOf(settings).tables.filter((table) =>
    areApart(chunks.filter(({ source }) => source === table.name).map(({ index }) => staged[index]?.finding?.keys)),
  );
}

/** A table's staged files, for DuckDB. */
export function typedRows(table: DefinedTable, settings: RegulatorySettings, files: Sql): Sql {
  return sql`(${conformed(sql`FROM ${files}`, stagedShape(table, settings).columns)})`;
}

/** All tables' staged rows, for the warehouse. */
export async function stagedTables(run: StagingRun<RegulatorySettings>): Promise<StagedRows> {
  const { settings } = run;
  const counters = settings.checks ? sumOfCounters(await run.work.resultsOf(stageTables)) : {};
  const tables = definitionOf(settings).tables.map(async (table) => {
    const shape = stagedShape(table, settings);
    const rows = await run.staged(shape);
    const hasFailures = checksOn(settings, table.name).some(({ counter }) => counters[counter]);
    if (hasFailures || !canReject(settings, table.name)) return [table.name, rows] as const;
    // No query need then read the column to find that it is empty.
    const others = shape.columns.filter((column) => column.name !== 'failed_check');
    return [table.name, sql`(${padded(sql`SELECT * FROM ${rows} AS staged`, others, shape.columns)})`] as const;
  });
  return new Map(await settleAll(tables));
}
