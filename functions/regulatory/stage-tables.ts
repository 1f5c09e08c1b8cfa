import {
  type Chunk,
  meets,
  type Run,
  readTable,
  type Staging,
  type StagingRun,
  withChecks,
} from '../../layers/job/steps.ts';
import { name, type Sql, sql } from '../../layers/sql/index.ts';
import type { DefinedTable, RegulatorySettings } from './settings.ts';
import { readableColumns, type StagedRows, sourceOf, stagedName, stagedShape } from './sources.ts';

export const rowsCounter = (table: DefinedTable) => table.name;
export const nullsCounter = (table: DefinedTable, column: string) => `${table.name}.${column}`;
export const warningCounter = (n: number) => `warning ${n}`;

export async function stageTable(run: Run<RegulatorySettings>, chunk: Chunk): Promise<Staging> {
  const { tables, warnings } = run.settings.definition;
  const table = tables.find(({ name }) => name === chunk.source);
  if (!table) throw new TypeError(`There is no table ${chunk.source}.`);
  const columns = readableColumns(table);
  const isSound = sql`reject_reason IS NULL`;
  const rows = await readTable(run, chunk, sourceOf(table));
  const checked = await withChecks(run, { table: table.name, columns, rows, where: isSound });
  const warned: [string, Sql][] = [];
  for (const [n, { expect }] of [...warnings.entries()].filter(([, warning]) => warning.table === table.name)) {
    const fails = sql`NOT ${await meets(run, expect, columns)}`;
    warned.push([warningCounter(n), sql`CASE WHEN ${isSound} AND failed_check IS NULL THEN ${fails} ELSE false END`]);
  }
  return {
    ...(warned.length > 0 && { usersSql: `A function in a warning of ${table.name}` }),
    ...checked,
    into: stagedShape(table, run.settings),
    counters: Object.fromEntries([
      [rowsCounter(table), sql`true`],
      ...table.columns.map((column) => [
        nullsCounter(table, column.name),
        sql`${name(stagedName(column.name))} IS NULL`,
      ]),
      ...warned,
      ...Object.entries(checked.counters),
    ]),
  };
}

/** All tables' staged rows, for the warehouse. */
export async function stagedTables(run: StagingRun<RegulatorySettings>): Promise<StagedRows> {
  const { settings } = run;
  const tables = settings.definition.tables.map(
    async (table) => [table.name, await run.staged(stagedShape(table, settings))] as const,
  );
  return new Map(await Promise.all(tables));
}
